"""Why a line is dropped."""

from enum import IntEnum


class Reason(IntEnum):
    """Why a line is dropped, or 0 if it is kept.

    A line gets the first reason that applies, in this order, but ``shifted`` comes before ``out_of_range``.
    """

    kept = 0
    bad_header = 1
    no_wind = 2
    garbled = 3
    out_of_range = 4
    stray = 5
    clock = 6
    outside_period = 7
    anachronistic = 8
    duplicate = 9
    maintenance = 10
    calibration = 11
    false_gust = 12
    stuck = 13
    spike = 14
    gale = 15
    shifted = 16


MEANINGS = {
    "bad_header": "the call sign, date or time is unreadable",
    "no_wind": "the direction or speed is missing",
    "garbled": "no layout fits, or the line is spliced from two records",
    "out_of_range": "the direction is over 360 or the speed over 125",
    "stray": "the line is from another station or month than its file",
    "clock": "UTC minus local time differs from the month's usual offset",
    "outside_period": "the line is before the start or after the end of the build",
    "anachronistic": "the record is out of order",
    "duplicate": "its minute occurs more than once",
    "maintenance": "the wind stands in brackets, as it does while the sensor is serviced",
    "calibration": "the record is within an hour of a sensor test",
    "false_gust": "the gust is far above the wind around it, as a bird on the sensor causes",
    "stuck": "the record is inside a stretch in which the sensor seems stuck",
    "spike": "the speed rose by over 20 standard deviations a minute",
    "gale": "the speed is over 47 knots, with no second witness",
    "shifted": "IEM's fields are one place off, so that a direction stands where the speed belongs",
}
NAMES = [reason.name for reason in Reason]

STRICT_ONLY = ("maintenance", "calibration", "false_gust", "stuck")
# The reasons that each cleaning stage gives.
BY_STAGE = {
    "filter": ("bad_header", "no_wind", "garbled", "shifted", "out_of_range", "stray", "clock", "outside_period"),
    "drop_anachronistic": ("anachronistic",),
    "drop_duplicates": ("duplicate",),
    "remove_outliers": (*STRICT_ONLY, "spike", "gale"),
}
