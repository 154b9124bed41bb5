"""From the catalogue to which files each station needs, and what else the raw folder holds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from asos_etl import times
from asos_etl.errors import InputError
from asos_etl.read.closures import join_closures
from asos_etl.read.common import names, sources, text
from asos_etl.read.common.names import sign_among, signs
from asos_etl.read.common.sources import Origin
from asos_etl.read.contents import CLOSURES, empty_month_warning, has_a_tables_name
from asos_etl.read.dsi6405 import sniff
from asos_etl.stations import listed_sign, wbans
from benchgen.making.inputs.catalogue import Catalogue
from benchgen.making.parse_cache.entries import Block, Entry, MemberEntry, RowsEntry
from benchgen.recipe import Recipe
from benchgen.suite.package import Input


@dataclass(frozen=True)
class FileProblem:
    """What is wrong with a file that a station needed, and that gave it nothing.

    ``month`` is the one in the file's name. A file that is merely empty leaves a gap, and is no ``failure``.

    ``fed_last_build`` is for a file whose name gives no month.
    """

    message: str
    month: int | None
    failure: bool = True
    fed_last_build: bool = False


def problem_with_month(name: str, error: str | None) -> FileProblem:
    """The problem of a file with one of NCEI's names that has this error, or is empty."""
    month = names.named_month(name)
    return FileProblem(error or empty_month_warning(name), month.month if month else None, failure=bool(error))


class Inventory:
    """Which files each station needs, and the tables that bear on all.

    It is made once every shared file is parsed. A station's own files are checked later, by its job.

    A bad shared file is a problem of each station that is known to need it. If none is, it goes in ``bad_files``.
    """

    def __init__(self, catalogue: Catalogue, recipe: Recipe, earlier: Iterable[Input]) -> None:
        self._paths: dict[str, set[str]] = defaultdict(set)
        self._problems: dict[str, list[FileProblem]] = defaultdict(list)
        self._forecast_paths: dict[str, set[str]] = defaultdict(set)
        self.bad_files: dict[str, str] = {}
        self.skipped = dict(catalogue.skipped)
        self._report_paths: dict[str, set[str]] = defaultdict(set)
        self._known_wbans = set(wbans(recipe.station_info).values())
        self._tables: list[tuple[str, Origin, Block]] = []
        self._catalogue, self._recipe = catalogue, recipe
        self._fed = {source.path: source.stations for source in earlier}
        for path in sorted({*catalogue.entries, *catalogue.pending}):
            if month := names.named_month(path):
                self._paths[month.station].add(path)
            else:
                self._add_shared(path, catalogue.entries[path])

    def _refuse_a_bad_table(self, path: str, entry: Entry) -> None:
        """Raise if this is a bad file of prices, daily maxima or closures.

        Prices, daily maxima and closures bear on every station, so no suite is built without a file of them.
        """
        name = sources.printable(path)
        was_a_table = self._fed.get(name) == []
        problems = (
            [entry.error] if was_a_table or has_a_tables_name(name) or any(x.table for x in entry.members) else []
        )
        for member in entry.members:
            inside = Origin(path, member.inside).name
            if member.table or has_a_tables_name(inside) or (was_a_table and not member.inside):
                is_lost = was_a_table and member.skipped in (sniff.EMPTY, sniff.HTML)
                problems.append(f"{inside} is now {member.skipped}. Restore or delete it." if is_lost else member.error)
        if problem := next(filter(None, problems), None):
            raise InputError(f"{problem} Any suite is left as it was.")

    def _add_shared(self, path: str, entry: Entry) -> None:
        self._refuse_a_bad_table(path, entry)
        if entry.error:
            held: set[str] = set()
            for member in entry.members:
                held.update(month.id.station for month in member.months)
            self._fail(sources.printable(path), entry.error, held)
            return
        for member in entry.members:
            self._add_member(Origin(path, member.inside), member)

    def _add_member(self, origin: Origin, member: MemberEntry) -> None:
        name = origin.name
        if member.forecasts is not None and not self._recipe.has_issued_forecasts:
            self.skipped[name] = "MOS forecasts, which are used with --forecast-model issued"
            return
        named = names.named_month(name)
        if named and (member.error or member.skipped == sniff.EMPTY):
            if self._recipe.covers(*named):
                self._problems[named.station].append(problem_with_month(name, member.error))
        elif member.error:
            self._fail(name, member.error)
        elif member.skipped and self._fed.get(name):
            self._fail(name, f"{name} held data in the last build, and is now {member.skipped}. Restore or delete it.")
        elif member.skipped:
            self.skipped[name] = member.skipped
        elif member.table and member.text:
            self._tables.append((member.table, origin, member.text))
        for rows in member.minute_rows:
            if self._is_wanted(rows):
                self._paths[rows.station].add(origin.path)
        for file in member.reports:
            self._report_paths[file.station].add(origin.path)
        for runs in member.forecasts or ():
            self._forecast_paths[runs.station].add(origin.path)
        for month in member.months:
            if self._recipe.covers(*month.id):
                self._paths[month.id.station].add(origin.path)

    def _is_wanted(self, rows: RowsEntry) -> bool:
        offset = self._recipe.info(rows.station).utc_offset or rows.zone_offset
        months = times.months_between(rows.first_utc - offset, rows.last_utc - offset)
        return any(self._recipe.covers(rows.station, month) for month in months)

    def _fail(self, name: str, message: str, held: Iterable[str] = ()) -> None:
        fed = self._fed.get(name, ())
        needing = set(filter(self._recipe.wants, {*held, *fed}))
        for station in needing:
            self._problems[station].append(FileProblem(message, None, fed_last_build=station in fed))
        if not needing:
            self.bad_files[name] = message

    @property
    def stations(self) -> list[str]:
        """The stations that have files.

        A renamed one takes its call sign from the settings, or else from its files. If those have both, it takes the
        list's.
        """
        found = {*self._paths, *self._problems}
        return sorted({sign_among(listed_sign(sign), self._recipe.stations or found) for sign in found})

    def paths_of(self, station: str) -> list[str]:
        """The files that may hold its wind, its hourly reports or its forecasts."""
        own = [paths.get(sign, ()) for paths in (self._paths, self._forecast_paths) for sign in signs(station)]
        return sorted(self._reports_of(station).union(*own))

    def problems_of(self, station: str) -> list[FileProblem]:
        return [problem for sign in signs(station) for problem in self._problems.get(sign, ())]

    def _reports_of(self, station: str) -> set[str]:
        """The files that may hold its hourly reports. Its lines may give a WBAN number that the list does not."""
        info = self._recipe.info(station)
        numbers = {name for name in self._report_paths if name.isdigit()}
        if info.wban:
            numbers -= self._known_wbans
        known_as = (*signs(station), *info.numbers, *numbers)
        return {path for name in known_as for path in self._report_paths.get(name, ())}

    def unused(self, used: Iterable[Input]) -> dict[str, str]:
        """The files of hourly reports and forecasts that no station took, each with a reason to print."""
        taken = {source.path for source in used}
        unused: dict[str, str] = {}
        for kind, by_station in (
            ("reports or daily summaries", self._report_paths),
            ("forecasts", self._forecast_paths),
        ):
            names = {sources.printable(path) for paths in by_station.values() for path in paths}
            unused |= dict.fromkeys(sorted(names - taken), f"{kind} of no station and month that was built")
        return unused

    def texts(self, kind: str) -> Iterator[tuple[str, str]]:
        """The name and text of each table of a kind."""
        for table, origin, block in self._tables:
            if table == kind:
                content = self._catalogue.parser.slot(origin.path).read_block(block)
                yield origin.name, text.decode(content)

    @cached_property
    def closures(self) -> pl.DataFrame:
        raw = self._catalogue.parser.raw
        return join_closures((str(raw / name), content) for name, content in self.texts(CLOSURES))

    def table_inputs(self) -> list[Input]:
        paths = dict.fromkeys(origin.path for _, origin, _ in self._tables)
        return [as_input(path, self._catalogue.entries[path], []) for path in paths]


def as_input(path: str, entry: Entry, stations: list[str]) -> Input:
    return Input(path=sources.printable(path), sha256=entry.sha256, bytes=entry.size, stations=stations)
