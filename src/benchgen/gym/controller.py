"""A policy as a controller that can be scored."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.arguments import deploys
from benchgen.gym.episodes import Episodes
from benchgen.gym.observations import fields_with, observation_of, open_minutes_left, scaled
from benchgen.gym.rules import permitted
from benchgen.gym.single import HarvesterEnv
from benchgen.gym.vector import HarvesterVectorEnv
from benchgen.scoring.controllers.forecast_run import ForecastRun
from benchgen.scoring.controllers.minute import ABSENT, Minute
from benchgen.scoring.controllers.month import Month
from benchgen.scoring.controllers.protocol import Controller
from benchgen.scoring.rules.permits import STOWED, after
from benchgen.scoring.rules.scenario import NO_LIMIT

Policy: TypeAlias = Callable[[Array], Any]


class PolicyController:
    """Asks a policy once a step, and enforces the agreement each minute, as the environment does."""

    # Defaults for a controller that was pickled before these attributes existed.
    _is_scaled = _sees_open_minutes = False
    _leads: Sequence[int] = ()

    def __init__(self, policy: Policy, episodes: Episodes) -> None:
        self.policy = policy
        self.step_minutes = episodes.options.step_minutes
        self.window_minutes = episodes.options.window_minutes
        self._is_scaled = episodes.options.scale_observations
        self._leads = episodes.options.forecast_leads
        self._sees_open_minutes = episodes.options.open_minutes_left
        self._limits = episodes.world.limits._replace(until_quiet=np.empty(0), cut_out=np.empty(0))
        self._minutes_done, self._usage, self._wish = 0, STOWED, False
        self.reset()

    def reset(self) -> None:
        self._month = 0

    def on_month(self, month: Month) -> None:
        if self._sees_open_minutes:
            self._open_minutes_left = open_minutes_left(month)

    def decide(self, now: Minute) -> bool:
        if now.time_local.month != self._month:
            self._start_episode(now)
        if self._minutes_done % self.step_minutes == 0:
            action = self.policy(self._observation(now))
            self._wish = bool(deploys(action, ()))
        self._minutes_done += 1
        deploy = self._wish and self._permitted(now)
        self._usage = after(self._usage, deploy, self._limits.ramp)
        return deploy

    def _observation(self, now: Minute) -> Array:
        added = self._expected_knots(now)
        if self._sees_open_minutes:
            added.append(self._open_minutes_left[-now.minutes_left_in_month])
        observation = observation_of(now, added)
        return (
            scaled(observation, fields_with(self._leads, self._sees_open_minutes)) if self._is_scaled else observation
        )

    def _expected_knots(self, now: Minute) -> list[float]:
        return []

    def _start_episode(self, now: Minute) -> None:
        """Start a month, stowed and with nothing used. The limits that depend on the station are read from ``now``."""
        self._month = now.time_local.month
        self._minutes_done, self._usage, self._wish = 0, STOWED, False
        self._limits = self._limits._replace(
            allowance=int(min(now.allowance_left, NO_LIMIT)),
            windy_knots=float(now.windy_knots or 0),
            until_quiet=np.zeros(1, np.int16),
            cut_out=np.zeros(1, bool),
        )
        if hasattr(self.policy, "reset"):
            self.policy.reset()

    def _permitted(self, now: Minute) -> bool:
        """Whether enforcement allows a deploy now. ``permitted`` reads arrays, so it is given some of length 1."""
        self._limits.until_quiet[0] = now.minutes_until_quiet
        self._limits.cut_out[0] = now.cut_out
        return permitted(self._limits, self._usage, 0, now.average_knots, now.minutes_left_in_month)


class ForecastPolicyController(PolicyController):
    """The controller for a policy whose environment has ``forecast_leads``.

    It keeps the forecast runs that still reach into the future.
    """

    def reset(self) -> None:
        super().reset()
        self._runs: list[ForecastRun] = []

    def on_forecast(self, run: ForecastRun) -> None:
        self._runs = [run, *(older for older in self._runs if older.valid[-1] >= run.available)]

    def _expected_knots(self, now: Minute) -> list[float]:
        return [self._expected(now, lead) for lead in self._leads]

    def _expected(self, now: Minute, lead: int) -> float:
        for run in self._runs:
            if (knots := run.expected(now, lead)) is not None:
                return knots
        return ABSENT


def as_controller(
    policy: Policy, env: gymnasium.Env[Any, Any] | gymnasium.vector.VectorEnv[Any, Any, Any]
) -> Controller:
    """Make a controller of a policy, for any station and partition of the suite.

    Scored under the environment's OLA and terms it is compliant, since it enforces the agreement even if the
    environment does not. Its harvest less lift is the sum of the policy's energy rewards, enforced, over the months.

    Args:
        policy: A function from one observation to 0 or 1. If it has ``reset()``, that is called before each month.
        env: The environment, single or vector, whose agreement, terms, step, window, fields and scaling to use. Its
            wrappers are not applied to what the policy sees.

    Returns:
        A ``Controller``. It holds none of the station's data, and can be pickled or copied if the policy can.

    Raises:
        InputError: The policy cannot be called, or the environment is of another kind.

    Examples:
        >>> import gymnasium
        >>> from benchgen import open_suite
        >>> from benchgen.gym import FIELDS, as_controller
        >>> from benchgen.scoring import score
        >>> def policy(observation):
        ...     return observation[FIELDS.index("wind_knots")] > 20
        >>> suite = open_suite("out/suite")
        >>> env = gymnasium.make("asos_bench/Harvester-v0", suite=suite, station="KPIT", ola=3, step_minutes=60)
        >>> score(as_controller(policy, env), suite, "KSTL", ola=3).compliant
        True
    """
    if not callable(policy):
        raise InputError(f"A {type(policy).__name__} is not a policy. Give a function from an observation to 0 or 1.")
    inner = getattr(env, "unwrapped", None)
    if isinstance(inner, SyncVectorEnv | AsyncVectorEnv):
        episodes = inner.call("get_wrapper_attr", "episodes")[0]
    elif isinstance(inner, HarvesterEnv | HarvesterVectorEnv):
        episodes = inner.episodes
    else:
        raise InputError(
            f"Cannot use {env!r}. Give what gymnasium.make or make_vec returns for asos_bench/Harvester-v0."
        )
    kind = ForecastPolicyController if episodes.options.forecast_leads else PolicyController
    return kind(policy, episodes)
