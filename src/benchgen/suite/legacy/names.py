"""The 2019 suite's file names, and the note that an export adds for what those files cannot hold."""

import re

SMALL_FILES_URL = "https://github.com/RetractableWind/retractable-wind"
QUIET_HOURS = "Noise_Allowed_Time_Definitions_All_Stations.csv"
POWER_CURVE = "Wind turbine power curves - wind turbine power output against wind speed in knots.csv"
CLOSURES = "asos-bench-closures.csv"
SIDECAR = "asos-bench-export.json"
SYNTHETIC_NOTE = "SYNTHETIC.txt"
POWER_COLUMN = 6  # The simulator takes the V90's power from this column, counted from 0.
QUIET_DAYS = ("Monday-Thursday", "Friday", "Saturday", "Sunday", "Federal Holiday")
AS_WEEKDAY = "With day of week"

_STATION_YEARS = r"(?P<station>[A-Z][A-Z0-9]{3})\d{4}-\d{4}in"
PATTERNS = {
    kind: re.compile(pattern + r"(?:\.gz)?", re.I)
    for kind, pattern in {
        "training": rf"training{_STATION_YEARS}\.csv",
        "testing": rf"testing{_STATION_YEARS}\.csv",
        "membership": rf"training{_STATION_YEARS}MembershipFunctionNotWindy\.out",
        "forecasts": r"forecasts(?P<station>[A-Z][A-Z0-9]{3})\.csv",
        "station_prices": r"prices(?P<station>[A-Z][A-Z0-9]{3})\.csv",
        "sunsets": r"(?P<station>[A-Z0-9]{3,4})_Sunset_Times\.csv",
        "quiet_hours": re.escape(QUIET_HOURS),
        "closures": re.escape(CLOSURES),
        "power_curve": re.escape(POWER_CURVE),
        "prices": r"HOEP.*\.csv",
    }.items()
}
READ_PATTERNS = PATTERNS | {"settings": re.compile(re.escape(SIDECAR))}


def is_2019_file(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in PATTERNS.values())


def minutes(partition: str, station: str, first_year: int, last_year: int) -> str:
    return f"{partition}{station}{first_year}-{last_year}in.csv"


def membership(station: str, first_year: int, last_year: int) -> str:
    return f"training{station}{first_year}-{last_year}inMembershipFunctionNotWindy.out"


def forecasts(station: str) -> str:
    return f"forecasts{station}.csv"


def station_prices(station: str) -> str:
    return f"prices{station}.csv"


def sunsets(station: str) -> str:
    return f"{station.removeprefix('K')}_Sunset_Times.csv"


def prices(first_year: int, last_year: int) -> str:
    return f"HOEP(Hourly Ontario Energy Price)_{first_year}-{last_year}(CADperKWH).csv"
