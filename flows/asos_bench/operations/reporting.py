"""Writing the report, and where it and the leaderboard go."""

from dataclasses import dataclass
from pathlib import Path

from asos_bench.display import terminal
from asos_bench.errors import UsageError
from benchgen import InputError, Suite, open_suite
from benchgen.plumbing.locks import locked
from benchgen.report.site import write_report
from benchgen.scoring.comparison.leaderboard_file import FILE, LeaderboardFile
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite


@dataclass(frozen=True)
class DrawnReport:
    """A report's first page, and the stations whose pages had to be drawn anew."""

    first_page: Path
    stations: list[str]


def report(path: str | Path, folder: Path | None = None, out: Path = Path("out")) -> DrawnReport:
    """Write the report, by default beside the suite.

    ``out`` is the output folder, which has the leaderboard of a release or a URL.
    """
    suite = open_suite(path)
    path = suite.location
    place = Store(path).folder
    if folder is None and (place is None or suite.version):
        raise UsageError(
            f"{path} is a release or a URL, so nothing is written beside it. Open its report/index.html, or give --to."
        )
    board = leaderboard_of(suite, out).read()
    # Beside a built suite, the build's own lock also keeps the suite still while it is read.
    guarded = beside(path) if folder is None and isinstance(suite, StoredSuite) else None
    folder = folder or beside(path) / "report"
    with locked(guarded or folder), terminal.progress("Drawing the report", len(suite.stations)) as advance:
        drawn = write_report(suite, folder, board, advance).stations_drawn
    terminal.warn_all(suite.reading_warnings, "in the report")
    terminal.note(f"Wrote {folder} ({terminal.counted(len(drawn), 'station')} drawn).")
    return DrawnReport(folder / "index.html", drawn)


def leaderboard_of(suite: Suite, out: Path) -> LeaderboardFile:
    """Where a suite's leaderboard is: beside a local suite, or in the output folder for a release or a URL."""
    is_local = Store(suite.location).folder and not suite.version
    folder = beside(suite.location) if is_local else out
    return LeaderboardFile(folder / FILE, suite, _is_current(suite, folder))


def _is_current(suite: Suite, folder: Path) -> bool:
    """Whether this is the suite that is built in the folder. Where none is built, any suite is current."""
    try:
        return not (folder / "suite").exists() or open_suite(folder / "suite").id == suite.id
    except InputError:  # What lies there does not open, so it is not this suite.
        return False


def beside(path: str | Path) -> Path:
    """Where a local suite's report and leaderboard go: the folder that holds it.

    A zip gets a folder of its own, since it may lie among downloads, or beside another suite's report.
    """
    place = Store(path).folder
    if place and place.is_file():
        return place.with_name(f"{place.stem}-results")
    given = Path(path)
    if given.name not in ("", "..") and "://" not in str(path):
        return given.parent
    folder = place or given
    return folder.resolve().parent
