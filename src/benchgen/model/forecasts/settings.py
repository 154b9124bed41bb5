"""Which forecast columns a suite has, and where each comes from."""

from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from asos_etl import times

ForecastModel: TypeAlias = Literal["issued", "noise"]
DAY_AHEAD = 1440
LEAK_WARNING = (
    "Noise forecasts leak the future, which flatters any controller that reads them. "
    "Build with --forecast-model issued."
)
_ERROR_RATIO = 0.3
_STRICT_CORRELATION_MINUTES = 360.0


class Forecast(BaseModel):
    """The column ``f<horizon_minutes>``. It comes from issued runs, unless one of the other two is set.

    Then it is noise, whose deviation is ``error_ratio`` times the station's mean speed.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    horizon_minutes: int = Field(ge=1, le=30 * times.DAY)
    error_ratio: float | None = Field(default=None, ge=0, le=10)
    correlation_minutes: float | None = Field(default=None, ge=0, le=7 * times.DAY)

    @property
    def column(self) -> str:
        return f"f{self.horizon_minutes}"

    @property
    def is_noise(self) -> bool:
        return self.error_ratio is not None or self.correlation_minutes is not None

    def as_noise(self, *, strict: bool) -> "Forecast":
        """This column as noise, with the method's defaults for what is not set."""
        defaults = {"error_ratio": _ERROR_RATIO, "correlation_minutes": _STRICT_CORRELATION_MINUTES if strict else 0.0}
        return Forecast.model_validate(defaults | self.model_dump(exclude_none=True))
