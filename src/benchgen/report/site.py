"""Writing the report: static pages that work offline from a file."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.model import quiet_hours
from benchgen.model.forecasts.settings import DAY_AHEAD
from benchgen.plumbing.fingerprints import fingerprint, source_hash
from benchgen.plumbing.jobs import side_by_side
from benchgen.report import charts, days, facts, leaderboard_files, leaderboard_page, prices
from benchgen.report.pages import assets, templates
from benchgen.report.plotting import compact
from benchgen.report.station_map import station_map
from benchgen.report.statistics import statistics_from
from benchgen.scoring.comparison.means import compare
from benchgen.suite import package
from benchgen.suite.base import Suite
from benchgen.suite.stored import StoredSuite

_MARK = '<meta name="asos-bench-page" content="'


@dataclass
class Report:
    files: list[str]
    stations_drawn: list[str]


def _key_of(page: Path) -> str | None:
    """The fingerprint that one of our pages holds; None if the file is missing or is not ours."""
    if not page.is_file():
        return None
    with page.open("rb") as stream:
        _, mark, rest = stream.read(400).decode(errors="replace").partition(_MARK)
    return rest.partition('"')[0] if mark else None


def write_report(
    suite: Suite, folder: Path, board: pl.DataFrame | None = None, advance: Callable[[], None] = lambda: None
) -> Report:
    """Write the report into a folder: the overview, a page for each station, and the leaderboard if one is given.

    A station's page is drawn again only if what it shows has changed.
    """
    by_station = facts.station_facts(suite, suite.stations)
    if not by_station:
        raise InputError(f"{suite.location} has no training or testing minutes to report on.")
    if (folder / "index.html").exists() and _key_of(folder / "index.html") is None:
        raise InputError(
            f"{folder / 'index.html'} is not a report of asos-bench. Move it, or choose another folder with --to."
        )
    about = suite.provenance
    pages = templates()
    common = {"method": suite.method, "synthetic": suite.synthetic, "drawn_from": about.drawn_from}
    common["noise"] = about.settings.is_noise(DAY_AHEAD)
    code = source_hash("benchgen", "report"), metadata.version("plotly")
    headlines = {station: facts.headline(own) for station, own in by_station.items()}
    known = quiet_hours.from_table(suite.table("quiet_hours").collect())
    hours = {station: quiet_hours.hours_of(station, known) for station in by_station}
    closures = Counter(suite.upgraded("closures").collect()["station"])

    def draw(station: str) -> bool:
        own = by_station[station]
        page = folder / f"{station}.html"
        notes: dict[str, object] = {"warnings": about.warnings.get(station, []), "failure": about.failures.get(station)}
        notes |= {"hours": hours[station], "closures": closures[station]}
        paths = package.station_paths(station, about.settings)
        data = [suite.hashes[path] for path in paths] if isinstance(suite, StoredSuite) else suite.id
        tables = [frame.write_csv() for frame in own.values()]
        key = fingerprint(code, common, notes, data, repr(about.settings.harvester), tables)
        if _key_of(page) == key:
            return False
        statistics = statistics_from(suite, station, own)
        monthly = statistics["monthly"].join(facts.recovery(own), "month", maintain_order="left")
        shown = {**own, "monthly": monthly} | {name: statistics[name] for name in ("gaps", "ramps", "forecast_skill")}
        figures = charts.charts_from(own, statistics)
        classes = []
        if suite.has_minutes("training", station):
            good_days = suite.good_days(station)
            classes = days.class_summary(good_days)
            if transitions := days.transitions_chart(good_days):
                figures["day_transitions"] = transitions
        html = pages.get_template("station.html").render(
            common | notes,
            key=key,
            station=station,
            head=headlines[station],
            drops=facts.drops(own),
            rows={name: frame.to_dicts() for name, frame in shown.items()},
            errors=facts.forecast_accuracy(statistics["forecast_error"]),
            day_classes=classes,
            charts={name: compact(chart) for name, chart in figures.items()},
        )
        atomic.write_bytes(page, html.encode())
        return True

    redrawn = side_by_side(draw, by_station, advance)
    drawn = [station for station, fresh in redrawn.items() if fresh]
    markets = prices.markets_of(suite)
    rated_kw = about.settings.harvester.power_curve().max()
    rows = {
        station: row | {"capacity_factor": row["mean_kw"] and row["mean_kw"] / rated_kw, "hours": hours[station]}
        for station, row in headlines.items()
    }
    figures = {"coverage": charts.coverage(by_station), **prices.price_charts(markets)}
    if drawn_map := station_map(rows):
        figures["map"] = drawn_map
    overview = pages.get_template("index.html").render(
        common,
        key="overview",
        about=about,
        stations=rows,
        markets=markets,
        price_remedy=None if markets or isinstance(suite, StoredSuite) else suite.price_remedy,
        charts=figures,
        has_leaderboard=board is not None,
    )
    files = {"index.html": overview.encode(), **assets()}
    if board is not None:
        table = compare(board)
        values = leaderboard_page.page_values(board, table)
        page = pages.get_template(leaderboard_page.PAGE).render(common | values, key="leaderboard")
        files |= {leaderboard_page.PAGE: page.encode(), **leaderboard_files.leaderboard_files(board, table, suite)}
    elif _key_of(folder / leaderboard_page.PAGE):
        for name in leaderboard_files.NAMES:
            (folder / name).unlink(missing_ok=True)
    for name, content in files.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != content:
            atomic.write_bytes(folder / name, content)
    names = [*files, *(f"{station}.html" for station in by_station)]
    for stale in folder.glob("*.html"):
        if stale.name not in names and _key_of(stale):
            stale.unlink()
    return Report(names, drawn)
