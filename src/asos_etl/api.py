"""``read_station``: clean wind for a notebook, with no Prefect, cache or partitions."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

import polars as pl

from asos_etl import times
from asos_etl.clean import stages
from asos_etl.clean.gathering import StationContents, gather
from asos_etl.clean.records import Method, Readings, Rules
from asos_etl.errors import InputError
from asos_etl.read.common import names, sources, text
from asos_etl.read.common.names import sign_among, signs
from asos_etl.read.common.sources import Origin
from asos_etl.read.contents import DAILY_MAXIMA, Content, Formats, empty_month_warning, read_contents
from asos_etl.read.daily_maxima import join_daily_maxima
from asos_etl.stations import call_sign, listed_sign, wbans


@dataclass(frozen=True)
class StationWind:
    """What ``read_station`` returns. The frames are polars', with the columns that they have in a suite.

    Attributes:
        station: The call sign.
        minutes: A row for every minute from the first kept record to the last. Speeds are in knots.
        dropped: Every line that is not a measured minute, with its reason.
        synthetic: True if any of the files is synthetic.
        complete: False if a file was bad, and was left out with a warning.
        warnings: What a build would warn of in these files.
    """

    station: str
    minutes: pl.DataFrame = field(repr=False)
    dropped: pl.DataFrame = field(repr=False)
    synthetic: bool
    complete: bool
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
        InputError: If the files do not hold exactly one such station, or none of its files can be read.

    Examples:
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
    rules = Rules(method=method)
    readings, errors = readings_in(Path(path).expanduser(), station, rules)
    for message in errors:
        warnings.warn(message, stacklevel=2)
    clean = stages.clean(readings, rules)

    station = readings.station
    name = pl.lit(station).alias("station")
    minutes = clean.minutes.select(name, times.utc_column(clean.minutes, clean.utc_offset), pl.all())
    minutes = minutes.with_columns(pl.col(pl.Enum).cast(pl.String), pl.col(pl.Int16).cast(pl.Int32))
    dropped = clean.tables["dropped"].with_columns(name).select("station", pl.exclude("station"))
    return StationWind(station, minutes, dropped, clean.synthetic, not errors, clean.warnings)


def readings_in(path: Path, station: str | None, rules: Rules) -> tuple[Readings, list[str]]:
    """The station's readings, and what is wrong with the files that could not be read."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a raw ASOS file, or a folder of them.")
    if path.is_dir():
        raw, files = path, [file for file in sources.walk(path) if not names.skipped_by_name(file)]
    else:
        raw, files = path.parent, [path.name]
    seen = {month.station for month in map(names.named_month, files) if month}
    _check_only_one(path, station, seen)

    contents = StationContents()
    maxima_files, errors, skipped = [], [], {}
    for content in _contents(raw, files, station):
        name = content.origin.name
        if _is_another_stations(name, station) or content.forecasts is not None:
            continue
        if content.error:
            errors.append(content.error)
        if content.skipped:
            skipped[name] = content.skipped
        if content.table == DAILY_MAXIMA:
            maxima_files.append((name, text.decode(content.text)))
        seen |= {month.id.station for month in content.months} | {rows.station for rows in content.minute_rows}
        _check_only_one(path, station, seen)
        contents.months += [month for month in content.months if _is_asked_for(month.id.station, station)]
        contents.minute_rows += [rows for rows in content.minute_rows if _is_asked_for(rows.station, station)]
        contents.reports += content.reports
    if not contents.months and not contents.minute_rows:
        raise InputError("\n".join(errors) or _nothing_found(path, station, seen, skipped))
    station = station or sign_among(listed_sign(min(seen)), seen)
    readings = gather(raw, station, contents, {}, rules, join_daily_maxima(maxima_files, [station])[station])
    gaps = [empty_month_warning(name) for name in skipped if names.named_month(name)]
    return replace(readings, warnings=[*errors, *gaps, *readings.warnings]), errors


def _nothing_found(path: Path, station: str | None, seen: Collection[str], skipped: Mapping[str, str]) -> str:
    if station and seen and station not in seen:
        return f"{path} has no data for {station}. It has: {', '.join(sorted(seen))}."
    reasons = [f"{name} is {reason}." for name, reason in skipped.items()]
    return " ".join([f"{path} holds no one-minute ASOS data.", *reasons[:5]])


def _contents(raw: Path, files: list[str], station: str | None) -> Iterator[Content]:
    formats = Formats(wbans=wbans({}))
    for file in files:
        if _is_another_stations(file, station):
            continue
        try:
            with (raw / file).open("rb") as stream:
                contents = list(read_contents(stream, file, formats))
        except InputError as error:
            contents = [Content(Origin(file), error=str(error))]
        except OSError as error:
            contents = [Content(Origin(file), error=f"{raw / file} cannot be read: {error.strerror}.")]
        yield from contents


def _is_another_stations(name: str, station: str | None) -> bool:
    month = names.named_month(name)
    return month is not None and not _is_asked_for(month.station, station)


def _is_asked_for(sign: str, station: str | None) -> bool:
    return station is None or sign in signs(station)


def _check_only_one(path: Path, station: str | None, seen: Collection[str]) -> None:
    if station is None and len(set(map(listed_sign, seen))) > 1:
        raise InputError(
            f"{path} holds several stations: {', '.join(sorted(seen))}. Name one with station={min(seen)!r}."
        )
