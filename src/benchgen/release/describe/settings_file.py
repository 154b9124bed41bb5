"""``asos-bench.toml`` in a release: the settings that carry on its series, with no local path, address or secret."""

import tomllib
from fnmatch import fnmatchcase
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

import tomli_w

from asos_etl.fetch.settings import FetchSettings
from benchgen.recipe import Recipe
from benchgen.release.settings import ReleaseSettings
from benchgen.suite.base import Suite
from benchgen.suite.package import Input, Provenance

FILE = "asos-bench.toml"
_WHAT_TO_FETCH = {"states", "source", "hourly", "forecasts"}
_OPENING = """\
# The settings of this release. With them, asos-bench fetch, build and release carry on its series.
# Before you release under your own name, change what stands under [release].

"""


def page(suite: Suite, release: ReleaseSettings, fetch: FetchSettings) -> bytes:
    """The file's text. It has only what differs from the defaults.

    Where the build took whatever the raw folder held, the stations and the start that it found are written out.
    Otherwise a fetch would ask for the 30 stations of 2019, from 2004.
    """
    recipe, _ = portable(suite.provenance)
    settings = _unlike_defaults(recipe)
    if not recipe.stations and not fetch.states:
        settings["stations"] = suite.stations
    if not recipe.start:
        settings["start"] = suite.table("quality").select("month").min().collect().item()
    what_to_fetch = fetch.model_dump(include=_WHAT_TO_FETCH, exclude_defaults=True)
    settings["fetch"] = what_to_fetch | ({"prices_url": ""} if fetch.prices_url == "" else {})
    settings["release"] = release.model_dump(exclude={"url"}, exclude_defaults=True)
    return (_OPENING + tomli_w.dumps({name: value for name, value in settings.items() if value != {}})).encode()


def less_prices(content: bytes) -> bytes:
    """A release's file, without the markets that it names."""
    settings = tomllib.loads(content.decode())
    settings.pop("prices", None)
    return (_OPENING + tomli_w.dumps(settings)).encode()


def _unlike_defaults(recipe: Recipe) -> dict[str, Any]:
    settings = recipe.model_dump(exclude_defaults=True, exclude={"forecasts", "station_info"})
    settings["forecast_model"] = recipe.forecast_model  # Its default depends on the method.
    if recipe.forecasts != Recipe(method=recipe.method, forecast_model=recipe.forecast_model).forecasts:
        settings["forecasts"] = [forecast.model_dump(exclude_none=True) for forecast in recipe.forecasts]
    settings["station_info"] = {
        station: {name: fact for name, fact in info.model_dump().items() if fact is not None}
        for station, info in recipe.station_info.items()
    }
    return settings


def portable(about: Provenance) -> tuple[Recipe, dict[str, Input]]:
    """A suite's settings, and its inputs by their places in a new raw folder.

    A price file that lay outside the raw folder is given a place inside it.
    """
    inputs = {source.path: source for source in about.inputs if not _is_outside(source.path)}
    markets = []
    for number, market in enumerate(() if about.prices_withheld else about.settings.prices, start=1):
        if _is_outside(market.file):
            folder = PurePosixPath(f"prices/market-{number}")
            for source in about.inputs:
                if is_named_by(market.file, source.path):
                    inputs[str(folder / PurePosixPath(source.path).name)] = source
            market = market.model_copy(update={"file": str(folder / PureWindowsPath(market.file).name)})
        markets.append(market)
    return about.settings.model_copy(update={"prices": tuple(markets)}), inputs


def _is_outside(path: str) -> bool:
    """Whether a path leaves the raw folder. Windows's rules are used because they take both kinds of slash."""
    return bool(PureWindowsPath(path).anchor) or ".." in PureWindowsPath(path).parts


def is_named_by(file: str, path: str) -> bool:
    """Whether an input is one of a market's files. An input's path is relative, even if the market's is absolute."""
    pattern, given = PureWindowsPath(file), PureWindowsPath(path)
    folders = tuple(part for part in given.parent.parts if part != "..")
    ends_alike = not folders or pattern.parent.parts[-len(folders) :] == folders
    in_its_folder = ends_alike if pattern.anchor else pattern.parent == given.parent
    has_its_name = fnmatchcase(given.name, pattern.name) if "*" in pattern.name else given.name == pattern.name
    return in_its_folder and has_its_name
