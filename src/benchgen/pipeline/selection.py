"""From parsed files to what each station is built from."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from asos_etl.read.common import names, sources
from benchgen.pipeline.catalogue import Catalogue
from benchgen.pipeline.entries import Member, MonthEntry
from benchgen.recipe import Recipe
from benchgen.suite.package import Input


@dataclass(frozen=True)
class Source:
    """Where one station-month comes from: the raw file at ``path``, its member ``inside`` and its cache ``key``."""

    key: str
    path: str
    inside: str
    name: str
    synthetic: bool
    month: MonthEntry


@dataclass
class Selection:
    """``failures`` is keyed by station, or by file where no station is known to depend on the file."""

    sources: dict[str, list[Source]] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    failures: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    tables: dict[str, list[tuple[str, Member]]] = field(default_factory=lambda: defaultdict(list))


def select(catalogue: Catalogue, recipe: Recipe, earlier: Iterable[Input]) -> Selection:
    """Take each station-month from the file with most good lines. A bad file fails every station known to need it."""
    chosen = Selection(skipped=dict(catalogue.skipped))
    fed = {source.path: source.stations for source in earlier}
    candidates: dict[names.MonthId, list[tuple[Source, Member]]] = defaultdict(list)

    def fail(name: str, message: str, found: Iterable[str] = ()) -> None:
        month = names.named_month(name)
        if month and not recipe.covers(*month):
            return
        needing = [month.station] if month else sorted({*found, *fed.get(name, ())})
        for key in [x for x in needing if not recipe.stations or x in recipe.stations] or [name]:
            chosen.failures[key] = f"{chosen.failures[key]}\n{message}" if key in chosen.failures else message

    for path, message in sorted(catalogue.refused.items()):
        fail(sources.printable(path), message)
    for path, entry in sorted(catalogue.entries.items()):
        if entry.error:
            fail(sources.printable(path), entry.error, (month.station for x in entry.members for month in x.months))
            continue
        for member in entry.members:
            if member.error:
                fail(member.name, member.error)
            elif member.skipped and fed.get(member.name):
                fail(
                    member.name,
                    f"{member.name} held data in the last build, and is now {member.skipped}. Restore or delete it.",
                )
            elif member.skipped:
                chosen.skipped[member.name] = member.skipped
            elif member.table:
                chosen.tables[member.table].append((path, member))
            for month in member.months:
                if recipe.covers(month.station, month.month):
                    source = Source(entry.key, path, member.inside, member.name, member.synthetic, month)
                    candidates[names.MonthId(month.station, month.month)].append((source, member))

    for month_id, copies in sorted(candidates.items()):
        best, member = max(copies, key=lambda copy: (not copy[0].synthetic, copy[0].month.good))
        chosen.sources.setdefault(month_id.station, []).append(best)
        warnings = chosen.warnings[month_id.station]
        warnings += [warning for warning in member.warnings if warning not in warnings]
        warnings += [
            f"{month_id} differs between two files. {best.name} is used ({best.month.good:,} good lines), and "
            f"{other.name} is not ({other.month.good:,})."
            for other, _ in copies
            if other.month.digest != best.month.digest
        ]
    return chosen
