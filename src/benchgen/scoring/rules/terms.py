"""The terms of a run: the figures in the agreements that a study may vary."""

from pydantic import BaseModel, ConfigDict, Field

from benchgen.model import membership
from benchgen.model.forecasts.settings import DAY_AHEAD
from benchgen.model.quiet_hours import ByStation


class Terms(BaseModel):
    """What a sensitivity study varies. Only scores under the same terms are comparable.

    Args:
        windy_lambda: The cut of NOT WINDY that gives the windy threshold k; above 0 and at most 1. Its alias is
            ``lambda``.
        retraction_gap_knots: How far the average may fall below a level while the command stays on deploy, for both
            the baselines and the windy rule; 0 or more.
        forecast_horizon_minutes: Which forecast controllers see. The suite must have been built with it.
        allowance_minutes: Visible minutes a month under OLAs 3-6, 1 or more. None means the suite's.
        windy_knots: A fixed windy threshold k for every station, in place of the one from ``windy_lambda``.
        visibility_events: The most times a month that the harvester may come into view; None for no limit.
        incentive_z: z in ``Score.incentive``; above 0.
        quiet_hours: The hours in which noise is allowed, in place of the suite's: ``"typical"`` or ``"universal"`` for
            every station, or by station as in the settings: ``{"KPIT": {"weekdays": "07:00-22:00"}}``.

    Raises:
        pydantic.ValidationError: A name is unknown, or a value is invalid. This is a ``ValueError``.

    Examples:
        >>> from benchgen import open_suite
        >>> from benchgen.scoring import Baseline, Terms, score
        >>> static = Baseline("static", window_minutes=31, deploy_knots=9)
        >>> result = score(static, open_suite("out/suite"), "KPIT", ola=3, terms=Terms(allowance_minutes=600))
        >>> max(result.visible_minutes_by_month) <= 600
        True
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True)

    windy_lambda: float = Field(default=membership.LAMBDA, gt=0, le=1, alias="lambda")
    retraction_gap_knots: float = Field(default=1.0, ge=0)
    forecast_horizon_minutes: int = Field(default=DAY_AHEAD, ge=1)
    allowance_minutes: int | None = Field(default=None, ge=1)
    windy_knots: int | None = Field(default=None, ge=0, le=125)
    visibility_events: int | None = Field(default=None, ge=0)
    incentive_z: float = Field(default=32.0, gt=0)
    quiet_hours: ByStation = Field(default={}, exclude=True)


TERM_NAMES = tuple(field.alias or name for name, field in Terms.model_fields.items())
