"""The environment that ``gymnasium.make_vec`` gives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from asos_etl.plumbing.compiled import Array
from benchgen.gym.arguments import deploys, positive
from benchgen.gym.episodes import Episodes
from benchgen.gym.observations import observation_space
from benchgen.scoring.rules.terms import Terms
from benchgen.scoring.rules.windows import Windows
from benchgen.suite.base import Suite


class HarvesterVectorEnv(VectorEnv[Array, Array, Array]):
    """Copies of ``HarvesterEnv``, all stepped by one compiled call. The other arguments are as there.

    Args:
        num_envs: How many copies. They share one station's arrays.

    Example:
        >>> import gymnasium
        >>> import benchgen.gym
        >>> envs = gymnasium.make_vec("asos_bench/Harvester-v0", 4, suite="out/suite", station="KPIT", ola=3)
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step([0, 1, 0, 1])
        >>> observations.shape
        (4, 17)
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int,
        suite: Suite | str | Path,
        station: str,
        ola: int,
        *,
        partition: str = "training",
        step_minutes: int = 1,
        window_minutes: Windows = 1,
        terms: Terms | None = None,
        enforce: bool = True,
        forecast_leads: Sequence[int] = (),
    ) -> None:
        copies = positive("num_envs", num_envs)
        self.episodes = Episodes(
            copies, suite, station, ola, partition, step_minutes, window_minutes, terms, enforce, forecast_leads
        )
        self.fields = self.episodes.fields
        self.months = self.episodes.months
        self.num_envs = copies
        self.single_observation_space = observation_space(self.episodes.forecast_leads)
        self.single_action_space = Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, copies)
        self.action_space = batch_space(self.single_action_space, copies)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Start a month in every copy.

        Args:
            seed: Seeds the draws of months, now and when episodes end.
            options: ``{"month": ...}`` names one month for all copies, or lists one for each.

        Returns:
            The first observations, and an info with ``month``.
        """
        super().reset(seed=seed)
        outcome = self.episodes.reset(self.np_random, options)
        return outcome.observations, {"month": self.episodes.month_names(), "_month": np.ones(self.num_envs, bool)}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Step every copy. One whose episode ended in the last step ignores its action, and starts a random month.

        Args:
            actions: For each copy, 0 to retract or 1 to deploy.

        Returns:
            What ``HarvesterEnv.step`` returns, as arrays. The info has ``month`` too if a copy starts one. As usual
            in Gymnasium, ``_key`` marks the copies for which ``key`` is given.
        """
        starting = self.episodes.ended
        outcome = self.episodes.step(deploys(actions, (self.num_envs,)), self.np_random)
        info = {
            "overruled_minutes": outcome.overruled_minutes,
            "_overruled_minutes": ~starting,
            "violation_minutes": outcome.violation_minutes,
            "_violation_minutes": ~starting,
        }
        if np.count_nonzero(starting):
            info["month"] = self.episodes.month_names()
            info["_month"] = starting
        return outcome.observations, outcome.rewards, outcome.terminated, outcome.truncated, info
