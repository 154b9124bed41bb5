"""The planner's guess at the coming wind: a linear regression on what a controller has seen so far."""

from dataclasses import dataclass, replace

import numpy as np

from asos_etl import times
from asos_etl.plumbing.compiled import Array, kernel
from benchgen.model.averages import average
from benchgen.scoring.rules.scenario import Scenario

EVERY_MINUTES = 5  # The guess is made afresh this often, by the clock.
_PAST_WINDOWS = np.array([10, 30, 120, 720])
_SEASON = len(_PAST_WINDOWS) + 4  # The first of the two features for the time of year.
# What is taken from issued forecasts: the mean of what they expect at each of these groups of leads, in hours.
_NEAR_LEADS = ((0,), (1,), (2, 4))
_FAR_LEADS = ((6, 9, 12), (15, 18, 21, 24), (30, 36, 42), (48, 54, 60))
_FITTED_ROWS = 30_000
_RIDGE = 1e-3


@kernel
def _features(rows: Array, first: int, wind_sums: Array, forecast_sums: Array, horizon: int, reach: int) -> Array:
    """The regression's inputs at each of these rows.

    They are recent means of the wind, the time of day and of year, and a constant. A noise forecast adds its mean over
    the minutes ahead, and its recent error. The forecast for minute m was issued at m - ``horizon``, so those for up to
    ``horizon`` minutes ahead are already known.
    """
    past = len(_PAST_WINDOWS)
    features = np.zeros((len(rows), past + 10))
    for index, row in enumerate(rows):
        own = features[index]
        for column, window in enumerate(_PAST_WINDOWS):
            own[column] = average(wind_sums, row, window)
        day = 2 * np.pi * ((first + row) % times.DAY) / times.DAY
        year = 2 * np.pi * (first + row) / (365.25 * times.DAY)
        own[past], own[past + 1] = np.sin(day), np.cos(day)
        own[past + 2], own[past + 3] = 2 * own[past] * own[past + 1], 2 * own[past] ** 2
        own[_SEASON], own[_SEASON + 1] = np.sin(year), np.cos(year)
        own[past + 6] = 1
        issued = row - horizon
        if len(forecast_sums) and issued >= 0 and row + horizon < len(wind_sums) - 1:
            recent = average(wind_sums, row, 30)
            own[past + 7] = average(forecast_sums, issued + reach, reach) - recent
            own[past + 8] = average(forecast_sums, issued, 30) - recent
            own[past + 9] = average(forecast_sums, row, min(horizon, 360)) - recent
    return features


@dataclass(frozen=True)
class Outlook:
    """A linear model of the mean wind, or power, over the next ``span_minutes``."""

    span_minutes: int
    forecast: bool
    weights: Array
    usual_knots: float | None = None  # With issued forecasts: their mean speed, which fills their gaps.

    def patient(self, patience: float) -> "Outlook":
        """A copy that guesses lower when the next days are forecast to be windy, so that the planner waits for them.

        It takes off ``patience`` knots for each knot by which their forecast exceeds the usual speed.
        """
        assert self.usual_knots is not None
        weights = self.weights.copy()
        weights[-len(_FAR_LEADS) :] -= patience / len(_FAR_LEADS)
        return replace(self, weights=weights)

    def without_seasons(self) -> "Outlook":
        """A copy that ignores the time of year."""
        weights = self.weights.copy()
        weights[_SEASON : _SEASON + 2] = 0
        return replace(self, weights=weights)

    def less_the_usual(self, scenario: Scenario, rows: Array) -> "Outlook":
        """A copy that guesses the departure from the seasonal mean, which is fitted at these rows."""
        features = self.features(scenario, rows)
        weights = self.weights.copy()
        seasons = slice(_SEASON, _SEASON + 3)  # The two for the time of year, and the constant.
        weights[seasons] -= _least_squares(features[:, seasons], self.of(features))
        return replace(self, weights=weights)

    def at(self, scenario: Scenario, rows: Array) -> Array:
        return self.of(self.features(scenario, rows))

    def of(self, features: Array) -> Array:
        return np.asarray(np.einsum("ij,j", features, self.weights))

    def features(self, scenario: Scenario, rows: Array) -> Array:
        horizon = scenario.terms.forecast_horizon_minutes
        reads_column = self.forecast and self.usual_knots is None
        forecast_sums = scenario.forecasts.sums if reads_column else np.empty(0, np.int64)
        own = _features(
            rows, scenario.calendar.first, scenario.wind.sums, forecast_sums, horizon, min(self.span_minutes, horizon)
        )
        if self.usual_knots is None:
            return own
        from_issued = [_unusual_knots(scenario, rows, hours, self.usual_knots) for hours in (*_NEAR_LEADS, *_FAR_LEADS)]
        return np.column_stack([own, *from_issued])


def _unusual_knots(scenario: Scenario, rows: Array, hours: tuple[int, ...], usual_knots: float) -> Array:
    """By how much the forecast runs expect more wind than usual, as a mean over leads of these ``hours``."""
    total = np.zeros(len(rows))
    for lead in hours:
        total += np.nan_to_num(scenario.forecasts.expected_knots(rows, 60 * lead) - usual_knots)
    return total / len(hours)


def mean_ahead(sums: Array, rows: Array, span: int) -> Array:
    """From prefix sums, the mean of the ``span`` minutes after each row, or of as many as there are."""
    stops = np.minimum(rows + 1 + span, len(sums) - 1)
    return np.asarray((sums[stops] - sums[rows + 1]) / np.maximum(stops - rows - 1, 1))


def fit_outlook(scenario: Scenario, rows: Array, targets: Array, span: int, *, forecast: bool) -> Outlook:
    """Fit an outlook to ``targets`` by least squares, on a sample of these rows."""
    step = 1 + len(rows) // _FITTED_ROWS
    blank = Outlook(span, forecast, np.empty(0))
    if forecast and not scenario.forecasts.is_noise:
        blank = replace(
            blank, usual_knots=float(scenario.forecasts.runs.knots.sum() / max(scenario.forecasts.points.height, 1))
        )
    return replace(blank, weights=_least_squares(blank.features(scenario, rows[::step]), targets[::step]))


def _least_squares(features: Array, targets: Array) -> Array:
    gram = np.einsum("ij,ik", features, features)  # Not BLAS, whose threads would fight the stations' own.
    ridge = _RIDGE * (1 + len(features)) * np.eye(len(gram))
    return np.linalg.solve(gram + ridge, np.einsum("ij,i", features, targets))
