"""An issued forecast, as a controller is given it."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Protocol

from asos_etl import times
from benchgen.model.forecasts.runs import DELAY_MINUTES
from benchgen.scoring.rules.scenario import Scenario


class _HasTime(Protocol):
    @property
    def time_local(self) -> datetime: ...


@dataclass(frozen=True)
class ForecastRun:
    """One issued forecast, as ``on_forecast`` is given it. Times are local standard time, like ``now.time_local``.

    Args:
        issued: The forecast run's nominal time.
        available: Five hours later, when it reaches controllers.
        valid: The times that it foretells, in order: for GFS MOS, from 6 to 72 hours after ``issued``.
        knots: The speed at each of those times.
        model: The MOS model of a real forecast run, like ``"GFS"``; None for a simulated one.

    Examples:
        >>> from datetime import datetime
        >>> from benchgen.scoring import ForecastRun
        >>> issued, available, *valid = (datetime(2014, 1, 1, hour) for hour in (1, 6, 7, 10))
        >>> run = ForecastRun(issued, available, tuple(valid), knots=(8, 14), model=None)
        >>> run.expected(available, minutes=120)
        10.0
    """

    issued: datetime
    available: datetime
    valid: tuple[datetime, ...]
    knots: tuple[int, ...]
    model: str | None

    @property
    def real(self) -> bool:
        """Whether a weather model issued this forecast run. It is False for a simulated one."""
        return self.model is not None

    def expected(self, now: _HasTime | datetime, minutes: float = 0) -> float | None:
        """The speed that this forecast run expects some minutes from now, interpolated between its nearest times.

        Args:
            now: The ``Minute`` that ``decide`` is given, or a time.
            minutes: How far ahead of that to look.

        Returns:
            Knots, or None before the forecast run's first time and after its last.
        """
        then = (now if isinstance(now, datetime) else now.time_local) + timedelta(minutes=minutes)
        if not self.valid[0] <= then <= self.valid[-1]:
            return None
        after = bisect_left(self.valid, then)
        if self.valid[after] == then:
            return float(self.knots[after])
        share = (self.valid[after] - then) / (self.valid[after] - self.valid[after - 1])
        return self.knots[after] + share * (self.knots[after - 1] - self.knots[after])


def forecast_runs_in_order(scenario: Scenario) -> Iterator[ForecastRun]:
    points = scenario.forecasts.points
    issued, valid = (times.timestamps(points[name].to_numpy()).to_list() for name in ("issued", "valid"))
    knots, models = points["knots"].to_list(), points["model"].to_list()
    for start, stop in pairwise(scenario.forecasts.runs.starts.tolist()):
        available = issued[start] + timedelta(minutes=DELAY_MINUTES)
        yield ForecastRun(issued[start], available, tuple(valid[start:stop]), tuple(knots[start:stop]), models[start])
