"""The environment that ``gymnasium.make_vec`` gives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.arguments import deploys, mask, whole_number
from benchgen.gym.episodes import Episodes
from benchgen.gym.options import Options
from benchgen.suite.base import Suite


class HarvesterVectorEnv(VectorEnv[Array, Array, Array]):
    """Copies of ``HarvesterEnv``, all stepped by one compiled call. The other arguments are as there.

    Args:
        num_envs: How many copies. They share one station's arrays.
        max_episode_steps: Truncate each episode after this many steps.

    Examples:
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
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        copies = whole_number("num_envs", num_envs)
        most_steps = None if max_episode_steps in (None, -1) else whole_number("max_episode_steps", max_episode_steps)
        self.episodes = Episodes(copies, Options(suite=suite, station=station, ola=ola, **options), most_steps)
        self._randoms = [self.np_random] * copies
        self.fields = self.episodes.fields
        self.months = self.episodes.months
        self.num_envs = copies
        self.single_observation_space = self.episodes.space
        self.single_action_space = Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, copies)
        self.action_space = batch_space(self.single_action_space, copies)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a month in every copy, or in some.

        Args:
            seed: Seeds the draws of months, now and when episodes end. With a list, each copy draws as a single
                environment with its seed would.
            options: ``{"month": ...}`` names one month for all copies, or lists one for each.
                ``{"reset_mask": ...}`` is an array that is True for the copies to start.

        Returns:
            The first observations, and an info with ``month``.
        """
        options = dict(options or {})
        which = mask(options.pop("reset_mask", None), self.num_envs)
        if isinstance(seed, Sequence | np.ndarray):
            self._seed_each(seed, which)
        elif seed is not None:
            super().reset(seed=seed)
            self._randoms = [
                self.np_random if starts else own for starts, own in zip(which, self._randoms, strict=True)
            ]
        result = self.episodes.reset(self._randoms, options, which)
        return result.observations, {"month": self.episodes.month_names(), "_month": which}

    def _seed_each(self, seeds: Sequence[int | None] | Array, which: Array) -> None:
        if len(seeds) != self.num_envs:
            raise InputError(f"{len(seeds)} seeds were given. Give one number, or one for each copy ({self.num_envs}).")
        for copy, seed in enumerate(seeds):
            if seed is not None and which[copy]:
                self._randoms[copy], _ = seeding.np_random(int(seed))

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Step every copy. One whose episode ended in the last step ignores its action, and starts a random month.

        Args:
            actions: For each copy, 0 to retract or 1 to deploy.

        Returns:
            What ``HarvesterEnv.step`` returns, as arrays. The info has ``month`` too if a copy starts one. As usual
            in Gymnasium, ``_key`` marks the copies for which ``key`` is given.
        """
        starting = self.episodes.ended
        result = self.episodes.step(deploys(actions, (self.num_envs,)), self._randoms)
        info = {
            "overruled_minutes": result.overruled_minutes,
            "_overruled_minutes": ~starting,
            "violation_minutes": result.violation_minutes,
            "_violation_minutes": ~starting,
        }
        if np.count_nonzero(starting):
            info["month"] = self.episodes.month_names()
            info["_month"] = starting
        return result.observations, result.rewards, result.terminated, result.truncated, info
