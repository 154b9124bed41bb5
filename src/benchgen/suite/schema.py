"""Every table of the suite, declared once. This drives validation, Parquet metadata, the data package and docs."""

from collections.abc import Sequence
from dataclasses import replace

from asos_etl.clean.donor_fill import SOURCES
from asos_etl.read.common.units import MAX_KNOTS
from asos_etl.read.mos import FAMILIES
from asos_etl.read.prices import PRICE
from asos_etl.reasons import MEANINGS, STRICT_ONLY
from benchgen.model.forecasts.settings import Forecast
from benchgen.model.partitions import PARTITIONS
from benchgen.model.quiet_hours import PRESETS
from benchgen.recipe import Recipe
from benchgen.suite.declare import Column, Table

STATION = Column("station", "string", "Call sign.")
_SHARE, _KNOTS = (0, 1), (0, MAX_KNOTS)
_TIME = Column("time_local", "timestamp", "Local standard time, all year.")
_FIRST = Column("first_time_local", "timestamp", "First minute, in local standard time.")
_LAST = Column("last_time_local", "timestamp", "Last minute, in local standard time.")
_WIND = Column("wind_knots", "int32", "Two-minute mean speed, truncated.", "knot", bounds=_KNOTS)
_GUST = Column("gust_knots", "int32", "Peak speed in the minute; null if not measured.", "knot", True, _KNOTS)
_DIRECTION = Column(
    "direction_deg", "int32", "Where the wind comes from; null if not measured.", "degree", True, (0, 360)
)
_SOURCE = Column(
    "source", "string", "Strict only. Bridged minutes lie between anchors up to two hours apart.", choices=SOURCES
)
_MONTH = Column("month", "date", "First day of the local month.")
_NOTE = Column("note", "string", "Why values are null.", nullable=True)
_PROVIDERS = ("ncei", "iem", "ncei+iem")
_SPAN = "`07:00-22:00`, `06:00-sunset`, `never` or `always`"


def _count(name: str, description: str) -> Column:
    return Column(name, "int64", description)


def _real(name: str, description: str, unit: str = "", bounds: tuple[float, float] | None = None) -> Column:
    return Column(name, "float64", description, unit, True, bounds)


def _since_2(*columns: Column) -> list[Column]:
    return [replace(column, since=2) for column in columns]


def _dropped_count(reason: str) -> Column:
    if reason in STRICT_ONLY:
        return replace(_count(reason, f"Lines dropped because {MEANINGS[reason]}. Strict only."), since=2)
    return replace(_count(reason, f"Lines dropped because {MEANINGS[reason]}."), since=3 if reason == "shifted" else 1)


def _command(ola: int, description: str) -> Column:
    return Column(f"ola{ola}", "bool", f"True is deploy: {description}")


def _forecast(forecast: Forecast) -> Column:
    ahead = f"the speed {forecast.horizon_minutes} minutes ahead"
    description = f"What the latest available run expects of {ahead}; null if none says, and at the partition's end."
    if forecast.is_noise:
        description = f"Simulated forecast of {ahead}; null at the partition's end."
    return Column(forecast.column, "int32", description, "knot", nullable=True)


def partition_table(name: str, recipe: Recipe) -> Table:
    """A station's training or testing file. The recipe decides its forecasts and schedules."""
    schedules: Sequence[Column] = ()
    if name == "training":
        schedules = [_command(5, "the ideal schedule under OLA 5. Training only.")]
        if recipe.ceiling_columns:
            schedules += [
                _command(1, "the best schedule under OLA 1. Training only, with `ceiling_columns`."),
                _command(3, "a near-best schedule under OLA 3. Training only, with `ceiling_columns`."),
            ]
    columns = (
        STATION,
        Column("time_utc", "timestamp, UTC", "Local time plus the station's usual offset."),
        _TIME,
        _WIND,
        Column("interpolated", "bool", "True where no record was kept, and the speed is filled in."),
        Column("gap_minutes", "int32", "Missing minutes in this row's gap; 0 if measured.", "minute"),
        _DIRECTION,
        _GUST,
        *([_SOURCE] if recipe.method == "strict" else []),
        *map(_forecast, recipe.forecasts),
        *schedules,
    )
    return Table(name, f"One row for every minute of a station's {name} partition.", columns)


def _by_station(name: str, description: str, key: tuple[str, ...] | None, *columns: Column) -> Table:
    whole_key = () if key is None else ("station", *key)
    return Table(name, description, (STATION, *columns), whole_key)


PRICE_TABLES = ("prices", "station_prices")
FORECASTS = Table(
    "forecasts",
    "A station's issued forecasts: a row for each run, and each time that it foretells. Not with noise forecasts.",
    (
        STATION,
        Column("issued", "timestamp, UTC", "The run's nominal time."),
        Column("available", "timestamp, UTC", "Five hours later. Nothing sees the run before this."),
        Column("valid", "timestamp, UTC", "The time foretold."),
        Column("knots", "int32", "The speed foretold.", "knot", bounds=_KNOTS),
        Column("real", "bool", "True for a run of the National Weather Service, and false for a simulated one."),
        Column("model", "string", "A real run's MOS model.", nullable=True, choices=tuple(FAMILIES)),
    ),
    ("issued", "valid"),
    since=3,
)
STATION_TABLES = (
    _by_station(
        "stations",
        "Each station's span and totals.",
        (),
        Column("synthetic", "bool", "True if any of its files is synthetic."),
        _FIRST,
        _LAST,
        Column("test_from", "date", "First day of testing."),
        Column("utc_offset_minutes", "int32", "UTC minus local standard time.", "minute"),
        _count("lines", "Non-blank lines read: kept plus dropped."),
        _count("kept", "Lines that became measured minutes."),
        _count("dropped", "Lines in the `dropped` table."),
        _count("minutes", "Rows in both partitions."),
        _count("minutes_interpolated", "Rows that are interpolated."),
        Column("mean_knots", "float64", "Mean speed over all rows.", "knot"),
        Column("mean_measured_knots", "float64", "Mean speed over measured rows.", "knot"),
        _real("sigma_knots_per_minute", "Deviation of the change in speed, which sets the spike limit.", "knot/minute"),
        *_since_2(
            Column("name", "string", "The airport; null if not known, as for the rest.", nullable=True),
            Column("state", "string", "The state that NCEI lists it under.", nullable=True),
            Column("wban", "string", "Its five-digit WBAN number.", nullable=True),
            _real("latitude", "North.", "degree"),
            _real("longitude", "East.", "degree"),
            _real("anemometer_m", "The anemometer's height above the ground.", "metre"),
            Column("sonic_from", "date", "The day on which a sonic anemometer replaced the cups.", nullable=True),
        ),
    ),
    _by_station(
        "dropped",
        "Every line that is not a measured minute.",
        None,
        Column("file", "string", "Path under the raw folder; for a member of an archive, the path goes on inside it."),
        _count("line_number", "Counted from 1, blank lines included."),
        Column("reason", "string", "The first reason that applies; see `quality`.", choices=tuple(MEANINGS)),
        Column("text", "string", "The line, less trailing blanks. NULs and undecodable bytes are escaped."),
    ),
    _by_station(
        "quality",
        "What became of each month's lines.",
        ("month",),
        _MONTH,
        _count("minutes", "Minutes of the month inside the station's span."),
        _count("lines", "Non-blank lines read."),
        _count("kept", "Lines that became measured minutes."),
        *map(_dropped_count, MEANINGS),
        _count("minutes_interpolated", "Minutes filled in."),
        _count("longest_gap_minutes", "Whole length of the longest gap that touches the month."),
        *_since_2(Column("provider", "string", "Whose files the lines are from.", nullable=True, choices=_PROVIDERS)),
    ),
    _by_station(
        "layouts",
        "Each run of kept records in one layout.",
        ("first_time_local",),
        Column("layout", "string", "`early`, `middle`, `late`, `iem` for its CSV, or one from the settings."),
        _FIRST,
        _LAST,
        _count("records", "Kept records in the run."),
    ),
    _by_station(
        "gales",
        "Every record over 47 knots that reached the gale check, kept or not, for review.",
        ("time_local",),
        _TIME,
        _WIND,
        _GUST,
        Column("kept", "bool", "Whether the record stayed."),
        Column(
            "witness",
            "string",
            "What decided.",
            choices=("daily_maximum", "sensor_test", "gust", "previous_gust", "none"),
        ),
    ),
    _by_station(
        "suspects",
        "Stretches that look like a stuck sensor. Only strict drops them. Gaps of up to 10 minutes do not end one.",
        ("first_time_local",),
        Column(
            "kind",
            "string",
            "`frozen`: one speed above 0 and one direction for 60 measured minutes or more. `calm`: 0 knots for 1,440.",
            choices=("frozen", "calm"),
        ),
        _FIRST,
        _LAST,
        _count("measured_minutes", "Measured minutes in the stretch."),
        _WIND,
        _DIRECTION,
    ),
    _by_station(
        "membership",
        "Membership in the fuzzy set NOT WINDY, from the training rows that are not `unknown`.",
        ("wind_knots",),
        Column("wind_knots", "int32", "Speed, 0 to 124.", "knot", bounds=_KNOTS),
        Column("not_windy", "float64", "Membership.", bounds=_SHARE),
    ),
    _by_station(
        "windy_thresholds",
        "The windy threshold k at each cut of NOT WINDY.",
        ("lambda",),
        Column("lambda", "float64", "The cut, 0.4 to 0.9. The agreements use 0.9.", bounds=_SHARE),
        Column("threshold_knots", "int32", "k: lowest speed with membership under the cut.", "knot", True, _KNOTS),
    ),
    _by_station(
        "weibull",
        "Weibull fits to measured minutes.",
        ("period",),
        Column("period", "string", "`training`, `testing` or a year."),
        _real("shape", "Shape."),
        _real("scale", "Scale.", "knot"),
        _count("n", "Measured minutes."),
        _real("calm_share", "Share of them at 0 knots.", bounds=_SHARE),
        _real("ks_distance", "Kolmogorov-Smirnov distance, at whole knots.", bounds=_SHARE),
        _real("shape_2019", "Shape of the 2019 fit to the histogram's heights, for comparison only."),
        _real("scale_2019", "Scale of that fit."),
        _NOTE,
    ),
    _by_station(
        "trends",
        "Trends in the yearly fits. Years under half measured are left out.",
        ("period", "parameter"),
        Column("period", "string", "The years that end before testing starts, or all.", choices=("training", "all")),
        Column("parameter", "string", "The series tested.", choices=("shape", "scale")),
        _count("years", "Years used."),
        _real("z", "Mann-Kendall Z."),
        Column("s", "int64", "Mann-Kendall S.", nullable=True),
        _real("tau", "Kendall's tau.", bounds=(-1, 1)),
        _real("p", "Two-sided p.", bounds=_SHARE),
        _real("slope_per_year", "Sen's slope, per calendar year."),
        _real("p_hamed_rao", "p with the Hamed-Rao correction for autocorrelation.", bounds=_SHARE),
        _real("p_bootstrap", "p from 2,000 seeded block-bootstrap draws.", bounds=_SHARE),
        *_since_2(
            Column("spans_sensor_change", "bool", "Whether the years used span the change of sensor.", nullable=True)
        ),
        _NOTE,
    ),
    _by_station(
        "energy",
        "Energy over the rows of each partition that count.",
        ("partition",),
        Column("partition", "string", "The partition.", choices=PARTITIONS),
        Column("permanent_kwh", "float64", "Harvest of a harvester that is always up.", "kWh"),
        Column("ola5_kwh", "float64", "Harvest less lift of the ideal OLA 5 schedule.", "kWh"),
        _real("ola5_share", "The second over the first: that schedule's `net_norm`."),
        *_since_2(Column("counted_minutes", "int64", "Rows that count: all, unless strict.", nullable=True)),
    ),
    Table(
        "agreement",
        "Hourly reports against the measured minutes, for each month that has reports.",
        (
            STATION,
            _MONTH,
            _count("reports", "METAR and SPECI reports inside the station's span."),
            _count("compared", "Those whose minute was measured."),
            _count("agreeing", "Those of them whose speed a measured minute within two minutes has."),
            _count("used", "Those from a file that agrees and, under strict, from a sensor in good order."),
        ),
        ("station", "month"),
        since=2,
    ),
)
SHARED_TABLES = (
    Table(
        "power_curve",
        "The harvester's power, by the speed at its hub.",
        (
            Column("wind_knots", "int32", "Speed, 0 to 125.", "knot", bounds=_KNOTS),
            Column("power_kw", "float64", "Power at full height, when not cut out.", "kW"),
        ),
        ("wind_knots",),
    ),
    _by_station(
        "quiet_hours",
        "When noise is allowed, in local standard time. All other minutes are quiet, the start and end among them.",
        (),
        Column("weekdays", "string", f"Monday to Thursday: {_SPAN}."),
        *(Column(day.lower(), "string", f"{day}s, likewise.") for day in ("Friday", "Saturday", "Sunday")),
        Column("holidays", "string", "Holidays, likewise; null if they follow the day of the week.", nullable=True),
        _real("latitude", "North, for sunsets.", "degree"),
        _real("longitude", "East, for sunsets.", "degree"),
        Column(
            "assumed", "string", "Null if the hours are the station's own.", "", True, choices=tuple(PRESETS), since=3
        ),
    ),
    Table(
        "closures",
        "Periods in which the harvester must be stowed, as in quiet hours; empty without a file of closures.",
        (
            STATION,
            Column("start_local", "timestamp", "Its first minute, in local standard time."),
            Column("end_local", "timestamp", "The minute after its last."),
            Column("reason", "string", "As the file gives it.", nullable=True),
        ),
        ("station", "start_local", "end_local"),
        since=3,
    ),
    _by_station(
        "sunsets",
        "Computed sunsets where the day ends at sunset, for 2004-2014 and the station's span.",
        ("date",),
        Column("date", "date", "Local day."),
        Column("sunset_local", "timestamp", "Sunset to the nearest minute, in local standard time."),
    ),
    Table(
        "prices",
        "Hourly Ontario Energy Prices; empty without price files. Missing hours have no row.",
        (
            Column("time_local", "timestamp", "Start of the hour, in standard time."),
            Column(PRICE, "float64", "Price; it can be negative.", "CAD/kWh"),
        ),
        ("time_local",),
    ),
    Table(
        "station_prices",
        "Hourly prices of the markets that the settings name. A station with no rows here has Ontario's.",
        (
            STATION,
            Column("time_local", "timestamp", "Start of the hour, in the station's standard time."),
            Column("price_per_kwh", "float64", "Price; it can be negative."),
            Column("currency", "string", "Its three-letter code."),
        ),
        ("station", "time_local"),
        since=2,
    ),
)
TABLES = {table.name: table for table in (*STATION_TABLES, *SHARED_TABLES)}
