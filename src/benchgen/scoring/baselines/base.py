"""A baseline before its training, and after it."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from asos_etl.plumbing.compiled import Array
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.scenario import Scenario
from benchgen.scoring.rules.windows import Windows

# What training at one station has worked out so far. Both OLAs of a pair, and some baselines, need the same work.
Memo: TypeAlias = dict[object, Any]


@dataclass(frozen=True)
class Untrained:
    """A baseline that is yet to be trained on a station. ``fixed`` has the settings that training must not change."""

    algorithm: str
    forecast: bool = False
    dense: bool = False
    fixed: Mapping[str, Any] = field(default_factory=dict)


def warn_of_ignored(algorithm: str, setting: str) -> None:
    warnings.warn(f"The baseline {algorithm} takes no {setting}, so that is ignored.", stacklevel=4)


class Trained(ABC):
    """A baseline with all its settings."""

    if TYPE_CHECKING:  # A subclass may have each as a field or as a property.

        @property
        def algorithm(self) -> str: ...
        @property
        def forecast(self) -> bool: ...
        @property
        def window_minutes(self) -> Windows: ...

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The settings that a leaderboard records, by name."""

    @abstractmethod
    def commands(self, scenario: Scenario, ola: Agreement) -> Array:
        """The baseline's command for each minute of the scenario: True to deploy."""
