"""Which of a release's inputs may go to Zenodo."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.fetch.price_files import may_hold_prices
from asos_etl.read.common import names, sources
from benchgen.recipe import MarketPrices
from benchgen.release.describe.settings_file import is_named_by
from benchgen.suite.package import Input, Provenance


@dataclass
class SortedInputs:
    """A release's inputs, sorted by whether they are sent.

    Those of ``prices`` hold nothing else. The ``mixed`` ones are withheld too, though a build needs them.
    """

    sent: list[Input] = field(default_factory=list)
    prices: list[Input] = field(default_factory=list)
    mixed: list[Input] = field(default_factory=list)


def sort_out_prices(about: Provenance, files: Mapping[str, Path]) -> SortedInputs:
    """Withhold every input that may hold a price. ``files`` has each input's file, by its hash."""
    markets = about.settings.prices
    inputs = SortedInputs()
    for source in about.inputs:
        if not source.stations and any(is_named_by(market.file, source.path) for market in markets):
            inputs.prices.append(source)
            continue
        try:
            priced, others = _count_members(files[source.sha256], source.path, markets)
        except InputError:  # What cannot be read through may hold anything.
            inputs.mixed.append(source)
            continue
        if not priced:
            inputs.sent.append(source)
        elif others or source.stations:
            inputs.mixed.append(source)
        else:
            inputs.prices.append(source)
    return inputs


def _count_members(file: Path, name: str, markets: Sequence[MarketPrices]) -> tuple[int, int]:
    """How many of an archive's members may hold prices, and how many others a build reads. A plain file is one."""
    priced = others = 0
    with file.open("rb") as stream, sources.damage_named(name):
        for member in sources.members(stream, name):
            if may_hold_prices(member.content, member.inside or name, markets):
                priced += 1
            elif not names.skipped_by_name(member.inside):
                others += 1
    return priced, others
