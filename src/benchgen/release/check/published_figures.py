"""A suite, held against the figures published of the 2019 one. ``published_figures.csv`` says what each counts."""

import csv
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from importlib import resources
from typing import Any

import polars as pl

from asos_etl.reasons import BY_STAGE
from benchgen.model.counting import site_of
from benchgen.model.harvester import Harvester, permanent_kwh
from benchgen.model.membership import LAMBDA
from benchgen.model.partitions import PARTITIONS
from benchgen.plumbing.wording import formatted
from benchgen.suite.base import Suite

FIRST_DAY, TEST_FROM, LAST_DAY = date(2004, 1, 1), date(2013, 1, 1), date(2014, 12, 31)
NEVER = "never"
_KWH_PER_GWH = 1e6
_HALF_A_MONTH_OF_RECORDS = 20_000
_SHORTEST_LAYOUT_RUN = 10  # A line or two that slipped a column is no change of layout.


@dataclass(frozen=True)
class Figure:
    """How a published figure is shown and judged.

    ``digits`` are the decimals shown. A difference is close if within ``margin`` plus ``share`` of the figure.
    """

    title: str
    digits: int = 0
    margin: float = 0
    share: float = 0


FIGURES = {
    "training_gwh": Figure("training energy, GWh", 9, share=0.005),
    "testing_gwh": Figure("testing energy, GWh", 9, share=0.005),
    "mean_knots": Figure("mean speed, knots", 3, margin=0.02),
    "sigma": Figure("sigma, knots a minute", 3, margin=0.02),
    "k": Figure("windy threshold, knots"),
    "unique": Figure("uniquely stamped records", share=0.005),
    "filtered": Figure("records after the line filters", share=0.005),
    "anachronistic": Figure("anachronistic records", margin=10, share=0.1),
    "discarded_percent": Figure("lines filtered out, %", 3, margin=0.5),
    "early_first": Figure("early layout, first"),
    "early_last": Figure("early layout, last"),
    "late_first": Figure("late layout, first"),
}
_ALL = set(FIGURES)
_ENERGY = {"training_gwh", "testing_gwh"}
_WIND = _ENERGY | {"mean_knots", "sigma", "k"}
_LAYOUT = {"early_first", "early_last", "late_first"}
_LINES = {"filtered", "anachronistic", "discarded_percent"}
_ONLY_OF = {"training": {"training_gwh", "k"}, "testing": {"testing_gwh"}}
_RESTING_ON = {"training": _ALL - _ONLY_OF["testing"], "testing": _ALL - _ONLY_OF["training"]}


@dataclass
class Comparison:
    """A suite's figures beside the published ones.

    The verdict is the last of ``notes``. It is ``meaningful`` if any energy, speed, sigma or k can be judged.
    """

    titles: list[str]
    rows: list[list[str]]
    notes: list[str]
    meaningful: bool


@dataclass
class _Ours:
    """One station of the suite: its figures, each partition's first and last day, and what it was made from."""

    synthetic: bool
    figures: dict[str, Any] = field(default_factory=dict)
    spans: dict[str, tuple[date, date]] = field(default_factory=dict)
    records: int = 0
    measured_months: set[date] = field(default_factory=set)
    iem_months: set[date] = field(default_factory=set)


def published_figures() -> dict[str, dict[str, str]]:
    """The published figures, by station and figure, as printed."""
    text = resources.files(__package__).joinpath("published_figures.csv").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    return {row.pop("station"): row for row in csv.DictReader(lines)}


def compare_with_published(suite: Suite) -> Comparison:
    """A row for each published figure of each station. One that cannot be judged is marked n/a, and a note says why."""
    published = published_figures()
    rows = []
    stations_by_caveat: dict[str, list[str]] = defaultdict(list)
    results: Counter[str] = Counter()
    meaningful = False
    for station in suite.stations:
        if station not in published:
            stations_by_caveat["Nothing was published: not among the 30 stations of 2019"].append(station)
            continue
        theirs = published[station]
        ours = _our_station(suite, station)
        void: set[str] = set()
        for reason, affected in _caveats(suite, station, ours, float(theirs["unique"])):
            stations_by_caveat[f"{_naming(affected)}: {reason}"].append(station)
            void |= affected
            if affected == _ALL:
                break
        for name, figure in FIGURES.items():
            if not theirs[name]:
                continue
            shown, difference, result = _held_against(name, theirs[name], ours.figures.get(name))
            if name in void:
                difference, result = "", "n/a"
            rows.append([station, figure.title, theirs[name], shown, difference, result])
            results[result] += 1
            meaningful |= name in _WIND and result != "n/a"
    notes = [f"{caveat} ({', '.join(stations)})." for caveat, stations in stations_by_caveat.items()]
    if results["differs"]:
        notes.append("The figures come from a machine transcription, so a lone difference may be a misprint.")
    notes.append(_verdict(results, meaningful, len(published.keys() & suite.stations)))
    return Comparison(["station", "figure", "published", "ours", "difference", "result"], rows, notes, meaningful)


def _our_station(suite: Suite, station: str) -> _Ours:
    ours = _from_tables(suite, station) if "stations" in suite.tables else _from_minutes(suite, station)
    for cut, knots in suite.rows("windy_thresholds", station).select("lambda", "threshold_knots").rows():
        if cut == LAMBDA:
            ours.figures["k"] = knots
    return ours


def _from_tables(suite: Suite, station: str) -> _Ours:
    totals = suite.rows("stations", station).row(0, named=True)
    quality = suite.rows("quality", station)
    ours = _Ours(totals["synthetic"])
    ours.spans["training"] = (totals["first_time_local"].date(), totals["test_from"] - timedelta(days=1))
    ours.spans["testing"] = (totals["test_from"], totals["last_time_local"].date())
    ours.measured_months = set(quality.filter(pl.col("kept") > 0)["month"])
    ours.iem_months = set(quality.filter(pl.col("provider").str.contains("iem"))["month"])
    ours.figures = {"mean_knots": totals["mean_knots"], "sigma": totals["sigma_knots_per_minute"]}
    ours.figures |= _line_counts(quality)
    ours.figures |= _layout_dates(suite.rows("layouts", station))
    ours.records = ours.figures["unique"]
    for partition, kwh in suite.rows("energy", station).select("partition", "permanent_kwh").rows():
        ours.figures[f"{partition}_gwh"] = kwh / _KWH_PER_GWH
    return ours


def _line_counts(quality: pl.DataFrame) -> dict[str, float | None]:
    """The counts of records, each taken at the stage of cleaning at which the dissertation took it."""

    def total(*columns: str) -> int:
        return sum(int(quality[column].sum()) for column in columns)

    lines = total("lines") - total("outside_period")
    filtered = total("lines") - total(*BY_STAGE["filter"])
    return {
        "unique": total("kept", *BY_STAGE["remove_outliers"]),
        "filtered": filtered,
        "anachronistic": total("anachronistic"),
        "discarded_percent": 100 * (lines - filtered) / lines if lines else None,
    }


def _layout_dates(runs: pl.DataFrame) -> dict[str, Any]:
    lasting = runs.filter(pl.col("records") >= _SHORTEST_LAYOUT_RUN)
    early = lasting.filter(layout="early")
    late = lasting.filter(layout="late")
    return {
        "early_first": early["first_time_local"].min() or NEVER,
        "early_last": early["last_time_local"].max() or NEVER,
        "late_first": late["first_time_local"].min() or NEVER,
    }


def _from_minutes(suite: Suite, station: str) -> _Ours:
    """A station's figures from its minutes alone.

    A 2019-format folder has no totals, but its minutes give the energy and the mean speed.
    """
    ours = _Ours(suite.synthetic)
    knots, count = 0, 0
    for partition in PARTITIONS:
        if not suite.has_minutes(partition, station):
            continue
        minutes = suite.minutes(partition, station).collect()
        times = minutes["time_local"]
        measured = times.filter(~minutes["interpolated"])
        ours.spans[partition] = (times[0].date(), times[-1].date())
        ours.records += len(measured)
        ours.measured_months |= set(measured.dt.date().dt.month_start().unique())
        site = site_of(suite.provenance.settings.harvester, minutes)
        ours.figures[f"{partition}_gwh"] = permanent_kwh(site) / _KWH_PER_GWH
        knots += int(minutes["wind_knots"].cast(pl.Int64).sum())
        count += minutes.height
    if count:
        ours.figures["mean_knots"] = knots / count
    return ours


def _caveats(suite: Suite, station: str, ours: _Ours, published_records: float) -> list[tuple[str, set[str]]]:
    """Each reason why figures cannot be judged, with those figures."""
    settings = suite.provenance.settings
    found = []
    if ours.synthetic:
        found.append(("the wind is synthetic. Build from NOAA's files", _ALL))
    if station in suite.provenance.failures:
        found.append(("a file failed in the build. Mend it and build again", _ALL))
    if suite.method == "strict":
        found.append(("the strict method drops and fills other minutes. Build with --method 2019", _ALL - _LINES))
    if not _harvests_like_the_v90(settings.harvester):
        found.append(("the harvester is not the V90 at the anemometer's height. Build with the default", _ENERGY))
    if settings.layouts:
        found.append(("the settings add layouts. Build without them", _LINES | _LAYOUT))
    if "stations" not in suite.tables:
        found.append(("2019-format files do not record them. Give a built suite", _ALL - _WIND | {"sigma"}))
    return found + _span_caveats(suite, ours) + _month_caveats(ours, published_records)


def _harvests_like_the_v90(harvester: Harvester) -> bool:
    """Whether a harvester that is always up gets what the V90 does.

    Its name, ramp and lift do not matter to one that is always up.
    """
    v90 = Harvester()
    same_power = harvester.power_curve().tolist() == v90.power_curve().tolist()
    same_limits = (harvester.cut_out_knots, harvester.recut_in_knots) == (v90.cut_out_knots, v90.recut_in_knots)
    return same_power and same_limits and harvester.hub_height_m is None


def _span_caveats(suite: Suite, ours: _Ours) -> list[tuple[str, set[str]]]:
    """The caveats for a span or a cut that is not that of 2019.

    A station's records may start or end within the span's first or last month, but a setting may not cut them.
    """
    settings = suite.provenance.settings
    found = []
    cuts = set()
    for partition in PARTITIONS:
        if partition not in ours.spans:
            found.append((f"there are no {partition} minutes. Add their file", _RESTING_ON[partition]))
    if "training" in ours.spans:
        first, last = ours.spans["training"]
        cuts.add(last + timedelta(days=1))
        if first.replace(day=1) != FIRST_DAY or (settings.start or FIRST_DAY) > FIRST_DAY:
            found.append((f"the data starts on {first}. Build from {FIRST_DAY}", _RESTING_ON["training"]))
    if "testing" in ours.spans:
        first, last = ours.spans["testing"]
        cuts.add(first)
        if last.replace(day=1) != LAST_DAY.replace(day=1) or (settings.end or LAST_DAY) < LAST_DAY:
            found.append((f"the data ends on {last}. Build to {LAST_DAY}", _RESTING_ON["testing"]))
    for cut in sorted(cuts - {TEST_FROM}):
        found.append((f"testing starts on {cut}. Build with --test-from {TEST_FROM}", _ENERGY | {"k"}))
    return found


def _month_caveats(ours: _Ours, published_records: float) -> list[tuple[str, set[str]]]:
    """The caveats for missing months, and for IEM's.

    With about as many records as were published, the months that are missing were missing in 2019 too.
    """
    found = []
    short_of_records = published_records - ours.records > _HALF_A_MONTH_OF_RECORDS
    for partition, (first, last) in ours.spans.items():
        months = pl.date_range(first.replace(day=1), last, "1mo", eager=True).to_list()
        missing = sorted(set(months) - ours.measured_months)
        if missing and short_of_records:
            reason = f"{partition} has no record in {_months(missing)}. Fetch what is missing and build again"
            found.append((reason, _RESTING_ON[partition]))
        if from_iem := sorted(set(months) & ours.iem_months):
            reason = f"{partition} has IEM's records in {_months(from_iem)}. Build from NCEI's files alone"
            found.append((reason, _RESTING_ON[partition]))
    return found


def _months(months: list[date]) -> str:
    others = f" and {len(months) - 1} more" if len(months) > 1 else ""
    return f"{months[0]:%Y-%m}{others}"


def _naming(affected: set[str]) -> str:
    if affected == _ALL:
        return "No figure can be judged"
    most = len(affected) > len(_ALL) / 2
    named = _ALL - affected if most else affected
    titles = "; ".join(figure.title for name, figure in FIGURES.items() if name in named)
    return f"Not judged, all but [{titles}]" if most else f"Not judged [{titles}]"


def _held_against(name: str, printed: str, value: Any) -> tuple[str, str, str]:
    """Our value as text, ours less theirs, and the result."""
    if value is None:
        return "", "", "n/a"
    if name in _LAYOUT:
        return _date_against(printed, value)
    figure = FIGURES[name]
    theirs = float(printed)
    difference = value - theirs
    if abs(difference) <= _rounding_of(name, printed):
        result = "same"
    elif abs(difference) <= figure.margin + figure.share * theirs:
        result = "close"
    else:
        result = "differs"
    percent = f" ({formatted(difference / theirs, '+.2%')})" if figure.share and theirs else ""
    return f"{value:.{figure.digits}f}", formatted(difference, f"+.{figure.digits}f") + percent, result


def _rounding_of(name: str, printed: str) -> float:
    """Half of the last digit printed. Energies have ten digits, less any zeros at the end."""
    number = Decimal(printed)
    last_digit = int(number.as_tuple().exponent)
    if name in _ENERGY:
        last_digit = number.adjusted() - 9
    elif FIGURES[name].digits:
        last_digit = -2
    return 0.5001 * 10.0**last_digit


def _date_against(printed: str, value: datetime | str) -> tuple[str, str, str]:
    shown = value if isinstance(value, str) else f"{value:%Y-%m-%d %H:%M}"
    if shown == printed:
        return shown, "", "same"
    if isinstance(value, str) or printed == NEVER:
        return shown, "", "differs"
    difference = value - datetime.fromisoformat(printed)
    result = "close" if abs(difference) <= timedelta(days=1) else "differs"
    return shown, f"{difference // timedelta(minutes=1):+} min", result


def _verdict(results: Counter[str], meaningful: bool, stations: int) -> str:
    if not meaningful:
        return "Verdict: meaningless. No energy, speed or threshold of this suite can be held against a published one."
    outcome = "differs from" if results["differs"] else "agrees with"
    counts = f"{results['same']} same, {results['close']} close, {results['differs']} different"
    return f"Verdict: {outcome} the 2019 figures. {counts}, {results['n/a']} not judged, at {stations} of 30 stations."
