"""Settings: an optional ``asos-bench.toml``, which flags override."""

import difflib
import os
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, PrivateAttr, ValidationError, model_validator
from pydantic_core import ErrorDetails

from asos_bench.errors import UsageError
from asos_bench.toml_file import read_toml
from asos_etl.fetch.settings import FetchSettings
from asos_etl.read.power_curve import read_power_curve
from asos_etl.station_search import states
from benchgen.making import built_from
from benchgen.model.harvester import Harvester, curve_notes, defaults_for_curve
from benchgen.recipe import Recipe
from benchgen.release.settings import ReleaseSettings

FILE = Path("asos-bench.toml")
_MOST_ERRORS = 20
M = TypeVar("M", bound=BaseModel)


class HarvesterSettings(Harvester):
    """The ``[harvester]`` section, which may name a file for its curve.

    The points of a ``power_curve_file`` go into the recipe, so a suite does not need the file again.
    """

    power_curve_file: Path | None = None
    _assumed: list[str] = PrivateAttr(default=[])

    @model_validator(mode="wrap")
    @classmethod
    def _with_curve(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(given, dict) or not isinstance(given.get("power_curve_file"), str | Path):
            return validate(given)
        if "power_kw" in given or "curve" in given:
            raise ValueError("give power_curve_file or the power itself, not both")
        path = Path(given["power_curve_file"])
        cut_out = given.get("cut_out_knots")
        defaults = defaults_for_curve(read_power_curve(path), cut_out if isinstance(cut_out, int) else None)
        harvester = validate({"name": path.stem, **defaults, **given})
        harvester._assumed = curve_notes(harvester, given)
        return harvester

    def notes(self) -> list[str]:
        return [*self._assumed, *super().notes()]


class Settings(Recipe):
    """The recipe, and what does not affect the suite's content: where, and on what, it is built."""

    harvester: HarvesterSettings = HarvesterSettings()
    raw: Path = Path("raw")
    out: Path = Path("out")
    runner: Literal["threads", "dask", "inline"] = "threads"
    workers: int | None = Field(default=None, ge=1, le=1024)
    scheduler: str | None = None
    fetch: FetchSettings = FetchSettings()
    release: ReleaseSettings = ReleaseSettings()

    def with_fetch(self, **changes: Any) -> Self:
        """A copy with these settings of ``[fetch]`` changed, unless they are None."""
        given = {key: value for key, value in changes.items() if value is not None}
        fetch = validated(
            FetchSettings, self.fetch.model_dump() | given, {key: f"--{key.removesuffix('s')}" for key in given}
        )
        return self.model_copy(update={"fetch": fetch})

    def as_built(self) -> Self:
        """A copy with the raw folder that the suite was built from, if that is known."""
        return self.model_copy(update={"raw": built_from.recall(self.out) or self.raw})

    @model_validator(mode="before")
    @classmethod
    def _all_stations(cls, given: Any) -> Any:
        """Expand ``stations = "all"``.

        To a build, all stations are those that it finds. To ``fetch``, they are the whole list.
        """
        if not isinstance(given, dict) or str(given.get("stations")).lower() not in ("all", "['all']"):
            return given
        fetch = given.get("fetch", {})
        return given | {"stations": (), "fetch": fetch | {"states": states()} if isinstance(fetch, dict) else fetch}

    @model_validator(mode="after")
    def _scheduler_is_for_dask(self) -> Self:
        if self.scheduler and self.runner != "dask":
            raise ValueError("a scheduler is for the dask runner. Add --runner dask")
        return self


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """The settings for a subcommand: the file's, with its flags laid over them. Flags that are None were not given."""
    return overridden_settings(config, flags, lambda key: f"--{key.replace('_', '-')}")


def overridden_settings(
    config: str | Path | None, overrides: Mapping[str, Any], spelling: Callable[[str], str] = str
) -> Settings:
    """The settings in the file, with these overrides laid over them.

    Folders in the file are relative to the file. If neither names a raw folder, it is the one that the output folder
    was built from. ``spelling`` gives an override's name in messages.
    """
    path = Path(config or FILE)
    stored = read_toml(path) if config or path.exists() else {}
    for key in ("raw", "out"):
        if isinstance(stored.get(key), str):
            stored[key] = path.parent / Path(stored[key]).expanduser()
    given = {key: value for key, value in overrides.items() if value is not None and value != []}
    out = given.get("out", stored.get("out", "out"))
    if "raw" not in stored and isinstance(out, str | Path) and (last_raw := built_from.recall(Path(out))):
        stored["raw"] = last_raw
    _locate_files(stored, path.parent, Path(str(given.get("raw", stored.get("raw", "raw")))))
    if given.get("runner", "dask") != "dask":
        stored.pop("scheduler", None)
    origins = {key: f"{path}: {key}" for key in stored} | {key: spelling(key) for key in given}
    return validated(Settings, stored | given, origins)


def _locate_files(stored: dict[str, Any], home: Path, raw: Path) -> None:
    """Resolve the files that the settings name, in place.

    A price file is recorded by its path from the raw folder, where it is looked for unless it is in ``home``.
    """
    harvester = stored.get("harvester")
    if isinstance(harvester, dict) and isinstance(harvester.get("power_curve_file"), str):
        harvester["power_curve_file"] = home / Path(harvester["power_curve_file"]).expanduser()
    markets = stored.get("prices")
    for market in markets if isinstance(markets, list) else ():
        if isinstance(market, dict) and isinstance(market.get("file"), str):
            beside = home / Path(market["file"]).expanduser()
            if any(beside.parent.glob(beside.name)):
                inside_raw = beside.absolute().is_relative_to(raw.absolute())
                start = raw if inside_raw else raw.resolve()
                market["file"] = Path(os.path.relpath(beside, start)).as_posix()


def validated(model: type[M], values: Mapping[str, Any], origins: Mapping[str, str]) -> M:
    """The values as this model, or a ``UsageError`` that explains each mistake.

    ``origins`` says where each top-level key was given, for the message.
    """
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = [_explain(model, detail, origins) for detail in error.errors(include_url=False)[:_MOST_ERRORS]]
        if error.error_count() > _MOST_ERRORS:
            lines.append(f"... and {error.error_count() - _MOST_ERRORS:,} more.")
        raise UsageError("\n".join(lines)) from None


def _explain(model: type[BaseModel], detail: ErrorDetails, origins: Mapping[str, str]) -> str:
    path = [part for part in detail["loc"] if isinstance(part, str) and part != "[key]"]
    where = ".".join([origins.get(path[0], path[0]), *path[1:]]) if path else ""
    if detail["type"] == "extra_forbidden":
        section = _model_at(model, path[:-1])
        return f"{where} is not a setting. {suggestion(path[-1], _keys(section), _nested_keys(model))}"
    if detail["type"] == "missing":
        return f"{where} is missing. Add it."
    cause = detail["msg"].removeprefix("Value error, ").rstrip(".")
    if detail["type"] != "value_error":
        cause += f", not {detail['input']!r}"
    if not cause.endswith("?"):
        cause += "."
    return f"{where or 'Settings'}: {cause}"


def suggestion(wrong: str, known: list[str], elsewhere: Mapping[str, str] | None = None) -> str:
    if close := difflib.get_close_matches(wrong.lower().replace("-", "_"), known, 1):
        return f"Did you mean {close[0]}?"
    if elsewhere and wrong in elsewhere:
        return f"It belongs {elsewhere[wrong]}."
    return f"The settings there are: {', '.join(known)}."


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _inner_model(annotation: Any) -> type[BaseModel] | None:
    found = (x for x in (annotation, *typing.get_args(annotation)) if isinstance(x, type) and issubclass(x, BaseModel))
    return next(found, None)


def _model_at(model: type[BaseModel], path: list[str]) -> type[BaseModel]:
    if not path:
        return model
    return _inner_model(model.model_fields[path[0]].annotation) or model


def _nested_keys(model: type[BaseModel]) -> dict[str, str]:
    """Where each key belongs, for one that is spelt right but put in the wrong place."""
    inside: dict[str, str] = {}
    for name, field in model.model_fields.items():
        if inner := _inner_model(field.annotation):
            inside |= dict.fromkeys(_keys(inner), f"in the {name} section")
    return inside | dict.fromkeys(_keys(model), "at the top of the file, above the first [section]")
