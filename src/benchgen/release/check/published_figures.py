"""The figures published of the 2019 suite, and how near to each of them ours must be.

``published_figures.csv`` has their values, and says what each counts.
"""

import csv
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from importlib import resources
from typing import Any

from benchgen.plumbing.wording import formatted

FIRST_DAY, TEST_FROM, LAST_DAY = date(2004, 1, 1), date(2013, 1, 1), date(2014, 12, 31)
NEVER = "never"
SCORED_OLAS = (1, 3, 5)


@dataclass(frozen=True)
class Figure:
    """How a published figure is shown and judged.

    ``digits`` are the decimals shown, and ``printed_digits`` those that were published.
    A difference is close if within ``margin`` plus ``share`` of the figure.
    """

    title: str
    digits: int = 0
    printed_digits: int | None = None
    margin: float = 0
    share: float = 0


FIGURES = {
    "training_gwh": Figure("training energy, GWh", 9, share=0.005),
    "testing_gwh": Figure("testing energy, GWh", 9, share=0.005),
    "mean_knots": Figure("mean speed, knots", 3, printed_digits=2, margin=0.02),
    "sigma": Figure("sigma, knots a minute", 3, printed_digits=2, margin=0.02),
    "k": Figure("windy threshold, knots"),
    "unique": Figure("uniquely stamped records", share=0.005),
    "filtered": Figure("records after the line filters", share=0.005),
    "anachronistic": Figure("anachronistic records"),
    "discarded_percent": Figure("lines filtered out, %", 3, printed_digits=2, margin=0.5),
    "early_first": Figure("early layout, first"),
    "early_last": Figure("early layout, last"),
    "late_first": Figure("late layout, first"),
    # One minute at a record speed adds a bar to the histogram, and can move the shape by 0.02.
    "shape": Figure("Weibull shape", 3, printed_digits=2, margin=0.03),
    "scale": Figure("Weibull scale", 4, printed_digits=3, margin=0.002),
    "ola1": Figure("Static's score, OLA 1", 6, printed_digits=6, margin=0.001),
    "ola3": Figure("Static's score, OLA 3", 6, printed_digits=6, margin=0.001),
    "ola5": Figure("Static's score, OLA 5", 6, printed_digits=6, margin=0.001),
}
ALL = set(FIGURES)
ENERGY = {"training_gwh", "testing_gwh"}
OF_TRAINING = {"training_gwh", "k", "shape", "scale"}
OF_TESTING = {"testing_gwh", "ola1", "ola3", "ola5"}
WIND = OF_TRAINING | OF_TESTING | {"mean_knots", "sigma"}
LAYOUT = {"early_first", "early_last", "late_first"}
LINES = {"filtered", "anachronistic", "discarded_percent"}


def published_figures() -> dict[str, dict[str, str]]:
    """The published figures, by station and figure, as printed."""
    text = resources.files(__package__).joinpath("published_figures.csv").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    return {row.pop("station"): row for row in csv.DictReader(lines)}


def held_against(name: str, printed: str, value: Any) -> tuple[str, str, str]:
    """Our value as text, ours less theirs, and the result."""
    if value is None:
        return "", "", "n/a"
    if name in LAYOUT:
        return _date_against(printed, value)
    figure = FIGURES[name]
    theirs = float(printed)
    difference = value - theirs
    if abs(difference) <= _rounding_of(name, printed):
        result = "same"
    elif name == "anachronistic" and difference < 0:
        result = "explained"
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
    if name in ENERGY:
        last_digit = number.adjusted() - 9
    elif decimals := FIGURES[name].printed_digits:
        last_digit = -decimals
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
