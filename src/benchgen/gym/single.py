"""The environment that ``gymnasium.make`` gives."""

from pathlib import Path
from typing import Any

import gymnasium

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.gym.arguments import deploys
from benchgen.gym.episodes import Episodes
from benchgen.gym.options import Options
from benchgen.suite.base import Suite


class HarvesterEnv(gymnasium.Env[Array, Any]):
    """One station's harvester, a calendar month to an episode.

    An action is 0 (retract) or 1 (deploy). An observation holds ``FIELDS``. The reward is by default harvest less lift,
    in kWh. The attribute ``months`` names the partition's months, and ``fields`` the observation's values.

    Args:
        suite: What ``open_suite`` returns, or a path for it.
        station: A call sign, like ``"KPIT"``.
        ola: The agreement, 1 to 6.
        **options: Any of those below.

    Keyword Args:
        partition: ``"training"``, the default, or ``"testing"``.
        step_minutes: How long each action is held; 1 by default. A month's last step may be shorter.
        window_minutes: The window of ``average_knots`` and of the windy rule: 1 to 10,080 minutes, or twelve such
            values from January on. The default is 1.
        terms: The terms of the run. The default is ``Terms()``.
        enforce: Whether to retract in any minute where a deploy would break the agreement, or leave no time to come
            down by the month's end. The default is True; if False, the agent is obeyed.
        forecast_leads: Minutes ahead, like ``[60, 360, 1440]``. For each, the observation gains what the issued
            forecasts expect then, or -1 if none says.
        open_minutes_left: Whether the observation ends with the minutes left in the month, this one included, in
            which the harvester may be seen. The default is False.
        scale_observations: Whether to bring each value to about -1 to 1, by fixed scales. The default is False.
        reward: ``"energy"``, the default, or ``"revenue"``: price times net energy, and 0 where there is no price.
        render_mode: Only None.

    Raises:
        InputError: An argument is invalid, or the suite lacks what a run needs.

    Examples:
        >>> import gymnasium
        >>> import benchgen.gym
        >>> env = gymnasium.make("asos_bench/Harvester-v0", suite="out/suite", station="KPIT", ola=3)
        >>> observation, info = env.reset(options={"month": "2013-11"})
        >>> observation, reward, terminated, truncated, info = env.step(1)  # Midnight is in quiet hours.
        >>> info
        {'overruled_minutes': 1, 'violation_minutes': 0}
    """

    def __init__(self, suite: Suite | str | Path, station: str, ola: int, **options: Any) -> None:
        self.episodes = Episodes(1, Options(suite=suite, station=station, ola=ola, **options))
        self.fields = self.episodes.fields
        self.months = self.episodes.months
        self.observation_space = self.episodes.space
        self.action_space = gymnasium.spaces.Discrete(2)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Start a month, stowed.

        Args:
            seed: Seeds the draws of months, which skip those in which nothing counts.
            options: ``{"month": "2013-01"}`` names the month, in place of a draw.

        Returns:
            The first observation, and an info with ``month``.
        """
        super().reset(seed=seed)
        result = self.episodes.reset([self.np_random], options)
        return result.observations[0], {"month": self.episodes.month_names()[0]}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Hold an action for ``step_minutes``.

        Args:
            action: 0 to retract, 1 to deploy.

        Returns:
            The observation; the reward; whether the month has ended; whether the data has ended before the month;
            and an info with the step's ``overruled_minutes`` and ``violation_minutes``.
        """
        if self.episodes.ended[0]:
            raise InputError("The episode has ended. Call reset() to start another.")
        actions = deploys(action, ()).reshape(1)
        result = self.episodes.step(actions, [self.np_random])
        info = {
            "overruled_minutes": int(result.overruled_minutes[0]),
            "violation_minutes": int(result.violation_minutes[0]),
        }
        reward = float(result.rewards[0])
        return result.observations[0], reward, bool(result.terminated[0]), bool(result.truncated[0]), info
