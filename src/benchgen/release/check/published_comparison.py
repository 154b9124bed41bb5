"""A suite, held against the figures that were published of the 2019 one."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from benchgen.plumbing.jobs import side_by_side
from benchgen.release.check.published_caveats import caveats
from benchgen.release.check.published_counterparts import Ours, our_station
from benchgen.release.check.published_figures import ALL, FIGURES, WIND, held_against, published_figures
from benchgen.suite.base import Suite

_FEWER_ANACHRONISTIC = (
    "Fewer anachronistic records are expected. A stamp that jumps ahead costs us only itself, "
    "and in 2019 it cost the records after it."
)


@dataclass
class Comparison:
    """A suite's figures beside the published ones.

    The verdict is the last of ``notes``. It ``differs`` if any figure does, and it is ``meaningful`` if any figure of
    the wind can be judged.
    """

    titles: list[str]
    rows: list[list[str]]
    notes: list[str]
    meaningful: bool
    differs: bool


def compare_with_published(suite: Suite, advance: Callable[[], None] = lambda: None) -> Comparison:
    """A row for each published figure of each station. One that cannot be judged is marked n/a, and a note says why."""
    published = published_figures()

    def measure(station: str) -> Ours | None:
        return our_station(suite, station, published[station]) if station in published else None

    rows = []
    stations_by_caveat: dict[str, list[str]] = defaultdict(list)
    results: Counter[str] = Counter()
    meaningful = False
    for station, ours in side_by_side(measure, suite.stations, advance).items():
        if ours is None:
            stations_by_caveat["Nothing was published: not among the 30 stations of 2019"].append(station)
            continue
        theirs = published[station]
        void: set[str] = set()
        for reason, affected in caveats(suite, station, ours, theirs):
            stations_by_caveat[f"{_naming(affected)}: {reason}"].append(station)
            void |= affected
            if affected == ALL:
                break
        for name, figure in FIGURES.items():
            if not theirs[name]:
                continue
            shown, difference, result = held_against(name, theirs[name], ours.figures.get(name))
            if name in void:
                difference, result = "", "n/a"
            rows.append([station, figure.title, theirs[name], shown, difference, result])
            results[result] += 1
            meaningful |= name in WIND and result != "n/a"
    notes = [f"{caveat} ({', '.join(stations)})." for caveat, stations in stations_by_caveat.items()]
    if results["explained"]:
        notes.append(_FEWER_ANACHRONISTIC)
    if results["differs"]:
        notes.append("The dissertation was transcribed by machine, so a lone difference may be a misprint.")
    notes.append(_verdict(results, meaningful, len(published.keys() & suite.stations)))
    titles = ["station", "figure", "published", "ours", "difference", "result"]
    return Comparison(titles, rows, notes, meaningful, differs=results["differs"] > 0)


def _naming(affected: set[str]) -> str:
    if affected == ALL:
        return "No figure can be judged"
    most = len(affected) > len(ALL) / 2
    named = ALL - affected if most else affected
    titles = "; ".join(figure.title for name, figure in FIGURES.items() if name in named)
    return f"Not judged, all but [{titles}]" if most else f"Not judged [{titles}]"


def _verdict(results: Counter[str], meaningful: bool, stations: int) -> str:
    if not meaningful and not results["differs"]:
        return "Verdict: meaningless. No figure of this suite's wind can be held against a published one."
    outcome = "differs from" if results["differs"] else "agrees with"
    counts = f"{results['same']} same, {results['close']} close, {results['explained']} explained"
    counts += f", {results['differs']} different"
    return f"Verdict: {outcome} the 2019 figures. {counts}, {results['n/a']} not judged, at {stations} of 30 stations."
