"""The page that a flow run of ``refresh`` leaves in Prefect's UI."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from asos_bench.display.ending import Ending
from asos_etl.fetch.download import Fetched
from benchgen.plumbing.escaping import as_text, markdown_table
from benchgen.plumbing.wording import in_brief, some
from benchgen.release.describe import changes
from benchgen.suite.package import SYNTHETIC

_MOST_NAMES, _MOST_ROWS, _MOST_CHANGES = 30, 30, 80


class RefreshPage:
    """Markdown that grows as the flow run goes on, so that one that stops early still tells what it did."""

    def __init__(self) -> None:
        self.is_synthetic = False
        self._blocks: list[str] = []

    def add_step(self, title: str, ending: Ending) -> None:
        self._blocks += [f"### {title}: {ending.state.lower()}", as_text(ending.message)]

    def add_files(self, fetched: Sequence[Fetched]) -> None:
        for status, title in (("downloaded", "Downloaded"), ("absent", "Not in the archive")):
            if names := [result.name for result in fetched if result.status == status]:
                self._blocks.append(f"{title}: {as_text(some(names, _MOST_NAMES))}.")
        self.add_failures({result.name: result.note for result in fetched if result.status == "failed"})

    def add_failures(self, causes: Mapping[str, str]) -> None:
        rows = list(causes.items())
        if rows:
            self._blocks.append(markdown_table(["failed", "cause"], rows[:_MOST_ROWS]))
        if len(rows) > _MOST_ROWS:
            self._blocks.append(f"And {len(rows) - _MOST_ROWS:,} more failed.")

    def add_warnings(self, warnings: Sequence[str]) -> None:
        if warnings:
            self._blocks.append("\n".join(f"- Warning: {as_text(line)}" for line in in_brief(warnings)))

    def add_changes(self, release: Path) -> None:
        """Add the release's own list of changes, in which users' text is escaped already."""
        file = release / changes.FILE
        if not file.exists():
            return
        title, *lines = file.read_text(encoding="utf-8").splitlines()
        self._blocks += [f"###{title}", "\n".join(lines[:_MOST_CHANGES]).strip()]
        if len(lines) > _MOST_CHANGES:
            self._blocks.append(f"The rest is in the release's {changes.FILE}.")

    def markdown(self, causes: Sequence[str]) -> str:
        """The page, led by the ``causes`` of the flow run's failure."""
        opening = [f"**{SYNTHETIC}**"] if self.is_synthetic else []
        opening += [f"**Failed:** {as_text(line)}" for cause in in_brief(causes) for line in cause.splitlines()]
        return "\n\n".join([*opening, *self._blocks])
