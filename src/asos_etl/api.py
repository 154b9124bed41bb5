"""``read_station``: clean wind for a notebook, with no Prefect, cache or partitions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

import polars as pl

from asos_etl import times
from asos_etl.clean import stages
from asos_etl.clean.copies import choose_copies, reports_of
from asos_etl.clean.records import Method, Readings, Rules
from asos_etl.errors import InputError
from asos_etl.read.common import names, sources, text
from asos_etl.read.contents import DAILY_MAXIMA, Content, read_contents
from asos_etl.read.daily_maxima import join_daily_maxima
from asos_etl.read.dsi6405.layouts import LAYOUTS
from asos_etl.read.dsi6405.months import StationMonth
from asos_etl.stations import call_sign, info_of


@dataclass(frozen=True)
class StationWind:
    """What ``read_station`` returns. The frames are polars', with the columns that they have in a suite.

    Attributes:
        station: The call sign.
        minutes: A row for every minute from the first kept record to the last. Speeds are in knots.
        dropped: Every line that is not a measured minute, with its reason.
        synthetic: True if any of the files is synthetic.
        warnings: What a build would warn of in these files.
    """

    station: str
    minutes: pl.DataFrame = field(repr=False)
    dropped: pl.DataFrame = field(repr=False)
    synthetic: bool
    warnings: list[str]


def read_station(path: str | Path, station: str | None = None, *, method: Method = "2019") -> StationWind:
    """Read and clean one station's wind, exactly as a build does. Nothing is written.

    Args:
        path: A raw file or archive, or a folder of them. A single day is enough.
        station: The call sign, like ``"KPIT"``. It is needed only if the files hold several stations.
        method: ``"2019"`` fills gaps with straight lines. ``"strict"`` checks more, bridges gaps through any hourly
            reports among the files, and adds the column ``source``. Here it learns from all days, not from training.

    Returns:
        The station's ``minutes`` and its ``dropped`` lines.

    Raises:
        InputError: If a file is bad, or the files do not hold exactly one such station.

    Example:
        >>> from asos_etl import read_station
        >>> wind = read_station("raw/asos-1min-pg1-KPIT-201310.dat")
        >>> wind.station, wind.minutes.height
        ('KPIT', 44640)
        >>> measured = wind.minutes.filter(interpolated=False)
        >>> wind.dropped.columns
        ['station', 'file', 'line_number', 'reason', 'text']
    """
    if method not in get_args(Method):
        raise InputError(f"There is no method {method!r}. Choose '2019' or 'strict'.")
    try:
        station = call_sign(station) if station else None
    except ValueError as error:
        raise InputError(str(error)) from None
    records = stages.filter(readings_in(Path(path).expanduser(), station), Rules(method=method))
    records = stages.drop_anachronistic(records)
    records = stages.drop_duplicates(records)
    records = stages.remove_outliers(records)
    clean = stages.interpolate(records)

    station = records.readings.station
    name = pl.lit(station).alias("station")
    minutes = clean.minutes.select(name, times.utc_column(clean.minutes, clean.utc_offset), pl.all())
    minutes = minutes.with_columns(pl.col(pl.Enum).cast(pl.String))
    dropped = clean.tables["dropped"].with_columns(name).select("station", pl.exclude("station"))
    return StationWind(station, minutes, dropped, clean.synthetic, clean.warnings)


def readings_in(path: Path, station: str | None) -> Readings:
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a raw ASOS file, or a folder of them.")
    if path.is_dir():
        raw, files = path, [file for file in sources.walk(path) if not names.skipped_by_name(file)]
    else:
        raw, files = path.parent, [path.name]
    seen = {month.station for month in map(names.named_month, files) if month}
    _check_only_one(path, station, seen)

    months: list[StationMonth] = []
    reports, maxima_files, skipped = [], [], []
    for content in _contents(raw, files, station):
        name = content.origin.name
        if content.error and not _is_another_stations(name, station):
            raise InputError(content.error)
        if content.table == DAILY_MAXIMA:
            maxima_files.append((name, text.decode(content.text)))
        if content.skipped:
            skipped.append(f" {name} is {content.skipped}.")
        reports += content.reports
        seen |= {month.id.station for month in content.months}
        _check_only_one(path, station, seen)
        months += [month for month in content.months if station in (None, month.id.station)]
    if not months and seen:
        raise InputError(f"{path} has no data for {station}. It has: {', '.join(sorted(seen))}.")
    if not months:
        raise InputError(f"{path} holds no one-minute ASOS data.{''.join(skipped[:5])}")
    months, warnings = choose_copies(months)
    station = months[0].id.station
    reports = reports_of(reports, months, info_of(station, {}).wban)
    return Readings(raw, months, join_daily_maxima(maxima_files)[station], reports, warnings)


def _contents(raw: Path, files: list[str], station: str | None) -> Iterator[Content]:
    for file in files:
        if _is_another_stations(file, station):
            continue
        try:
            with (raw / file).open("rb") as stream:
                yield from read_contents(stream, file, LAYOUTS)
        except OSError as error:
            raise InputError(f"{raw / file} cannot be read: {error.strerror}.") from error


def _is_another_stations(name: str, station: str | None) -> bool:
    month = names.named_month(name)
    return month is not None and station not in (None, month.station)


def _check_only_one(path: Path, station: str | None, seen: Collection[str]) -> None:
    if station is None and len(seen) > 1:
        raise InputError(
            f"{path} holds several stations: {', '.join(sorted(seen))}. Name one with station={min(seen)!r}."
        )
