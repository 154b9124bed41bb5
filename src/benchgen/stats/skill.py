"""How good issued forecasts are at each lead, against the wind that came and against two guesses that need none."""

import polars as pl

from benchgen.model.forecasts.runs import DELAY_MINUTES

_FEWEST_PAIRS = 30


def skill_by_lead(points: pl.DataFrame, observed: pl.DataFrame) -> pl.DataFrame:
    """The forecasts' errors at each lead.

    ``observed`` has ``minute``, ``knots`` and the climate's ``usual_knots``, on the clock of the points.

    Persistence guesses that the wind stays as it was when the run became available. A lead with few pairs is left out.
    """
    came = observed.select(valid="minute", wind="knots", climate="usual_knots")
    then = observed.select(issued=pl.col("minute") - DELAY_MINUTES, persistence="knots")
    pairs = points.join(came, "valid").join(then, "issued", how="left").sort("issued", "valid")
    forecast, wind = pl.col("knots").cast(pl.Float64), pl.col("wind").cast(pl.Float64)

    def rmse(guess: pl.Expr) -> pl.Expr:
        return (guess - wind).pow(2).mean().sqrt()

    table = pairs.group_by(lead_hours=(pl.col("valid") - pl.col("issued")) // 60).agg(
        pairs=pl.len(),
        rmse_knots=rmse(forecast),
        bias_knots=(forecast - wind).mean(),
        correlation=pl.corr(forecast, wind),
        deviation_ratio=pl.when(wind.std() > 0).then(forecast.std() / wind.std()),
        error_correlation=pl.corr(forecast - wind, wind),
        persistence_rmse_knots=rmse(pl.col("persistence")),
        climate_rmse_knots=rmse(pl.col("climate")),
    )
    return table.filter(pl.col("pairs") >= _FEWEST_PAIRS).fill_nan(None).sort("lead_hours")
