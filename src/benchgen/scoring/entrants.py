"""An entrant: whatever is to be scored, with its name."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product, starmap
from pathlib import Path
from typing import Any, Self

import polars as pl

from asos_etl.errors import InputError
from benchgen.plumbing.fingerprints import sha256
from benchgen.scoring.baselines.base import Trained, Untrained
from benchgen.scoring.baselines.table import BASELINES, WITH_FORECAST, untrained
from benchgen.scoring.commands import Scorable
from benchgen.scoring.controllers.loaded_source import loaded_source
from benchgen.scoring.controllers.loading import Params, name_of, own_copy
from benchgen.scoring.controllers.neighbours import texts_in_force
from benchgen.scoring.controllers.source import Source, Texts, names_python_file, source_of
from benchgen.scoring.rules.windows import Windows

CEILING = "ceiling"
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Entrant:
    """A controller, baseline or schedule that is to be scored, with the name that its results go under.

    ``window_minutes`` is used if it declares no window. ``params`` are for a Python controller's constructor.

    Every run has the same ``texts``, so a file that is edited meanwhile changes nothing. ``imported_sha256`` is the
    hash of the source of a class or function that the user imported.
    """

    given: Scorable | Untrained
    name: str
    window_minutes: Windows | None = None
    params: Params = field(default_factory=dict)
    texts: Texts = field(default_factory=Texts, repr=False)
    imported_sha256: str | None = None

    def source(self) -> Source | None:
        """The source of a controller that is given as a file."""
        return source_of(str(self.given), self.texts) if names_python_file(self.given) else None

    def sha256(self) -> str | None:
        """The hash of the controller's source, or of a schedule's file."""
        if source := self.source():
            return source.sha256
        if isinstance(self.given, str | Path) and Path(self.given).is_file():
            return sha256(Path(self.given))
        return self.imported_sha256

    def read_once(self, stations: Iterable[str], olas: Iterable[int]) -> Self:
        """The entrant with its source read for all these runs, and any path absolute, so that it can go to a worker."""
        if not isinstance(self.given, str | Path):
            imported = None if isinstance(self.given, pl.DataFrame) else loaded_source(self.given)
            return replace(self, imported_sha256=imported.sha256 if imported else None)
        entrant = replace(self, given=Path(self.given).absolute())
        runs = {str(one.given): one for one in starmap(entrant.for_one_run, product(stations, olas))}
        for one in runs.values():
            with suppress(InputError, OSError):  # It fails only the runs that need it.
                one.source()
        return entrant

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


def candidate_of(given: Scorable, params: Params | None) -> Entrant:
    """Make an entrant of what a ``fit`` tries. It shares the texts of the run that it is tried for."""
    return replace(entrant_of(given, params=params), texts=texts_in_force())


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
