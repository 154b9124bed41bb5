"""The environment's options, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from asos_etl.errors import InputError
from benchgen.gym.arguments import leads, whole_number
from benchgen.gym.observations import LONGEST_MONTH
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite


@dataclass(kw_only=True)
class Options:
    """The environment's arguments, checked. ``HarvesterEnv`` says what each means."""

    suite: Suite | str | Path
    station: str
    ola: int
    partition: str = "training"
    step_minutes: int = 1
    window_minutes: Windows = 1
    terms: Terms | None = None
    enforce: bool = True
    forecast_leads: Sequence[int] = ()
    open_minutes_left: bool = False
    scale_observations: bool = False
    reward: Literal["energy", "revenue"] = "energy"
    render_mode: None = None

    def __post_init__(self) -> None:
        if self.render_mode is not None:  # Libraries that ask for pictures take a TypeError for a no.
            raise TypeError("The environment has no render_mode. To see a run, use benchgen.report.plot_run.")
        if not isinstance(self.suite, Suite | str | Path):
            raise InputError(f"suite is {self.suite!r}. Give a suite's path, or what open_suite returns.")
        if not isinstance(self.terms, Terms | None):
            raise InputError(f"terms is {self.terms!r}. Give benchgen.scoring.Terms(...).")
        if self.reward not in ("energy", "revenue"):
            raise InputError(f"reward is {self.reward!r}. Choose 'energy' or 'revenue'.")
        self.step_minutes = min(whole_number("step_minutes", self.step_minutes), LONGEST_MONTH)
        self.forecast_leads = leads(self.forecast_leads)
        self.enforce = bool(self.enforce)
