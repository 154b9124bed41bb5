"""What a file lacks, when it is nearly of a format that is read."""

import re

from asos_etl.read import closures, daily_maxima, ghcn_daily, mos, power_curve, prices
from asos_etl.read.common.sheet import find_header, lacking_columns
from asos_etl.read.hourly import ghcnh, iem, isd
from asos_etl.read.iem_minutes import reader as iem_minutes

UNZONED_MINUTES = "IEM's one-minute CSV without its time zone. Title the column valid(UTC), or with its own zone"
_INSTEAD = "Get GHCNh's reports in its place: asos-bench fetch --hourly"
_ROUNDED = f"whose times are rounded to the hour, and so cannot be matched to minutes. {_INSTEAD}"
# Hourly files that are of no use, each known by its first lines.
_UNUSABLE = {
    r"(?m)^\d{4}(?:\s+\d\d?){3}(?:\s+-?\d+){8}\s*$": f"ISD-Lite, {_ROUNDED}",
    r"(?i)\bwdir\W+(?:\w+\W+)?wspd\b": f"Meteostat's hourly data, {_ROUNDED}",
    r"(?m)\A\d{4}-\d\d-\d\d,\d\d?(?:,[-\d.]*){11}\r?$": f"Meteostat's hourly data, {_ROUNDED}",
    r"(?i)\bhourly ?wind ?speed\b": f"Local Climatological Data, in local time and a unit that varies. {_INSTEAD}",
}
# A title that gives a format away, the format's name, and the columns that it needs.
_FORMATS = (
    (prices.COLUMNS["HOEP"], "Ontario prices", prices.COLUMNS),
    ("max ?knots", "daily maxima", daily_maxima.COLUMNS),
    (iem_minutes.TIME_TITLE, "IEM's one-minute CSV", iem_minutes.COLUMNS),
    ("ftime|runtime", "MOS forecasts", mos.COLUMNS),
    ("wnd", "ISD's CSV", isd.CSV_COLUMNS),
    ("valid", "IEM's hourly CSV", iem.COLUMNS),
    ("wsf[25]|awnd|prcp|tmax", "NOAA's daily summaries", ghcn_daily.COLUMNS),
    (r"\w+(?: \w+)* report type", "GHCNh reports", ghcnh.COLUMNS),
)
_OTHERS = (
    (
        {"time": r".*(?:time|date).*|valid", "wind": r"(?:.* )?(?:wind ?)?(?:speed|spd|ws\d*|sknt|knots)\b.*|wind\b.*"},
        "perhaps a series of wind, which is read only with the columns station, valid(UTC), sknt and drct. "
        'See "Your own wind" in docs/inputs.md',
    ),
    (closures.COLUMNS, "perhaps closures. If so, add the column reason, or start its name with closures"),
    (power_curve.COLUMNS, "a power curve, which is used only as the harvester's power_curve_file in the settings"),
    (
        {"price": r"(?:\S+ ){0,3}(?:lbmp|lmp|prices?)(?: ?[(\[].*)?"},
        "prices that are not Ontario's, whose columns, zone and unit must be given under [[prices]] in the settings",
    ),
)


def near_miss(head: str) -> str | None:
    """What a file that no reader takes seems to be, in words that follow "it is"."""
    if "\0" in head:
        return None
    for pattern, name in _UNUSABLE.items():
        if re.search(pattern, head[:8192]):
            return name
    for telltale, name, columns in _FORMATS:
        header = find_header(head, {"telltale": telltale})
        if header and len(header.cells) > 1:
            lacking = lacking_columns(head, columns)
            if not lacking:  # As text it would have been read.
                return f"{name}, saved as Parquet. Save it as CSV"
            return f"{name} without the column{'s' if len(lacking) > 1 else ''} {', '.join(lacking)}"
    for columns, name in _OTHERS:
        header = find_header(head, columns)
        if header and len(header.cells) > 1:
            return name
    return None
