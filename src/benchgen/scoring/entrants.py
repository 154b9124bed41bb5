"""An entrant: whatever is to be scored, with its name."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import polars as pl

from asos_etl.errors import InputError
from benchgen.scoring.baselines.base import Trained, Untrained
from benchgen.scoring.baselines.table import BASELINES, WITH_FORECAST, untrained
from benchgen.scoring.commands import Scorable
from benchgen.scoring.controllers.loading import Params, name_of, own_copy
from benchgen.scoring.rules.windows import Windows

CEILING = "ceiling"
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Entrant:
    """A controller, baseline or schedule that is to be scored, with the name that its results go under.

    ``window_minutes`` is used if it declares no window. ``params`` are for a Python controller's constructor.
    """

    given: Scorable | Untrained
    name: str
    window_minutes: Windows | None = None
    params: Params = field(default_factory=dict)

    def for_one_run(self, station: str, ola: int) -> Self:
        """The entrant to use for one run, so that runs share no state.

        A Python controller is copied, and a path has its ``{station}`` and ``{ola}`` filled in.
        """
        if isinstance(self.given, str | Path):
            return replace(self, given=Path(str(self.given).replace("{station}", station).replace("{ola}", str(ola))))
        if isinstance(self.given, pl.DataFrame | Trained | Untrained):
            return self
        return replace(self, given=own_copy(self.given))


def entrant_of(
    given: Scorable | Untrained,
    *,
    name: str | None = None,
    window_minutes: Windows | None = None,
    params: Params | None = None,
) -> Entrant:
    """Make an entrant of anything that ``score`` takes."""
    if isinstance(given, str) and given.removesuffix(WITH_FORECAST) in BASELINES:
        fixed: dict[str, Any] = {} if window_minutes is None else {"window_minutes": window_minutes}
        given = untrained(given.removesuffix(WITH_FORECAST), forecast=given.endswith(WITH_FORECAST), **fixed)
    if name is not None:
        check_name(name)
    return Entrant(given, name or _default_name(given, params or {}), window_minutes, params or {})


def _default_name(given: Scorable | Untrained, params: Params) -> str:
    """The name of an entrant that was given none.

    A baseline's own name goes only to a baseline that we train, with no setting fixed.
    """
    if isinstance(given, Untrained) and not given.fixed:
        return given.algorithm
    if isinstance(given, Untrained | Trained):
        name = given.algorithm + (WITH_FORECAST if given.forecast else "")
    elif isinstance(given, str | Path):
        name = Path(given).name
    elif isinstance(given, pl.DataFrame):
        name = "schedule"
    else:
        name = name_of(given)
    if isinstance(given, Untrained):
        return name + _in_brackets({**given.fixed, "dense": True} if given.dense else given.fixed)
    name += _in_brackets(params)
    return f"custom {name}" if _is_reserved(name) else name


def _in_brackets(values: Params) -> str:
    return f" ({', '.join(f'{name}={value}' for name, value in values.items())})" if values else ""


def _is_reserved(name: str) -> bool:
    """Whether a reader could take this name for a baseline's or a ceiling's."""
    stem = name.casefold().partition("+")[0].partition(",")[0]
    return stem.strip() in (*BASELINES, CEILING)


def check_name(name: str) -> None:
    if _is_reserved(name):
        raise InputError(f"The name {name!r} is taken by a baseline or the ceilings. Choose another.")
    if not name or name != name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{name!r} cannot be a name. Give 1 to {_LONGEST_NAME} printable characters, with no space at either end."
        )
