"""Weibull fits to a histogram of whole knots. ASOS truncates, so a reading w stands for the interval [w, w + 1)."""

from dataclasses import dataclass

import numpy as np

from asos_etl.plumbing.compiled import Array


@dataclass(frozen=True)
class Fit:
    n: int
    calm_share: float | None = None
    shape: float | None = None
    scale: float | None = None
    ks_distance: float | None = None
    shape_2019: float | None = None
    scale_2019: float | None = None
    note: str | None = None


def survival(knots: Array, shape: float, scale: float) -> Array:
    return np.asarray(np.exp(-((knots / scale) ** shape)))


def fit(counts: Array) -> Fit:
    """Fit by maximum likelihood with location 0, from the counts of measured minutes at 0, 1, 2, ... knots."""
    from scipy import optimize  # Half a second to import, which a build with nothing to do is spared.

    total = int(counts.sum())
    seen = np.flatnonzero(counts)
    if not total:
        return Fit(0, note="no measured minutes")
    calm_share = float(counts[0] / total)
    if seen[-1] - seen[0] < 2:  # The likelihood then grows without end as the shape does.
        return Fit(total, calm_share, note="all calm" if seen[-1] == 0 else "the speed is constant, or nearly so")
    shares = counts[seen] / total

    def cost(logs: Array) -> float:
        shape, scale = np.exp(logs)
        low = (seen / scale) ** shape
        high = ((seen + 1) / scale) ** shape
        value = float((shares * (low - np.log(-np.expm1(low - high)))).sum())
        return value if np.isfinite(value) else 1e300

    mean = (shares * (seen + 0.5)).sum()
    spread = np.sqrt((shares * (seen + 0.5 - mean) ** 2).sum() + 1 / 12)
    guess = np.log([min((spread / mean) ** -1.086, 8), 1.1 * mean])
    with np.errstate(all="ignore"):
        best = optimize.minimize(
            cost, guess, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-13, "maxfev": 2000}
        )
    if not best.success:
        return Fit(total, calm_share, note="the fit did not converge")
    shape, scale = (round(float(value), 6) for value in np.exp(best.x))
    fitted = 1 - survival(np.arange(1, seen[-1] + 2), shape, scale)
    observed = np.cumsum(counts[: seen[-1] + 1]) / total
    distance = float(np.abs(observed - fitted).max())
    shape_2019, scale_2019 = _fit_as_in_2019(counts / total)
    return Fit(total, calm_share, shape, scale, round(distance, 9), shape_2019, scale_2019)


def _fit_as_in_2019(density: Array) -> tuple[float | None, float | None]:
    """The shape and scale by the method of 2019.

    The 2019 script fitted the heights of the histogram's bars, up to the first empty one, in place of the speeds.
    """
    from scipy import optimize

    first_empty = np.argmin(np.append(density, 0) > 0)
    heights = density[:first_empty]
    if len(heights) < 2 or heights.min() == heights.max():
        return None, None
    logs = np.log(heights / heights.max())

    def slope(shape: float) -> float:
        return float(1 / shape + logs.mean() - np.average(logs, weights=np.exp(shape * logs)))

    shape = optimize.brentq(slope, 1e-3, 1e12, maxiter=500)
    scale = float(heights.max() * np.exp(shape * logs).mean() ** (1 / shape))
    return round(shape, 6), round(scale, 9)
