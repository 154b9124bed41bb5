"""Makes a station's readings: every line of its raw files, read or taken from the cache, and not yet cleaned."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from asos_etl import times
from asos_etl.clean.gathering import StationContents, gather
from asos_etl.clean.records import Readings
from asos_etl.errors import InputError
from asos_etl.read.common.names import STATION, named_month, signs
from asos_etl.read.common.sources import printable
from asos_etl.read.dsi6405 import sniff
from asos_etl.read.mos import LONGEST_LEAD, MosRuns
from benchgen.making.inputs.inventory import FileProblem, as_input, problem_with_month
from benchgen.making.job import Sources, StationJob
from benchgen.making.parse_cache.entries import Entry


def parse(job: StationJob) -> tuple[Readings, Sources]:
    """Parse the station's new files, and take the rest from the cache."""
    parsed = job.parser.parse(job.unparsed)
    entries = {path: parsed.get(path) or _cached_entry(job, path) for path in job.paths}
    problems = list(job.problems)
    contents = StationContents()
    for path, entry in entries.items():
        if named_month(path):
            problems += _own_problems(path, entry)
        if not entry.error:
            _add_contents(contents, job, path, entry)
    readings = gather(job.parser.raw, job.station, contents, job.recipe.station_info, job.rules, job.daily_maxima)
    _refuse_to_lose_data(job, readings, problems)

    measured = {month.id.month for month in readings.months}
    gaps = [problem.message for problem in problems if not problem.failure and problem.month not in measured]
    forecasts = list(_forecasts(job, entries, min(measured), max(measured))) if job.recipe.has_issued_forecasts else []
    parts = [part for month in readings.months for part in month.parts or [month]]
    used = [file.origin.path for file in readings.reports] + [file.origin.path for file in forecasts]
    used += [part.origin.path for part in parts]
    inputs = [as_input(path, entries[path], [job.station]) for path in dict.fromkeys(used)]
    cut_files = [part.file for part in parts if part.cut_short]
    sources = Sources(inputs, problems, job.key(entries), forecasts, cut_files)
    return replace(readings, warnings=[*gaps, *readings.warnings]), sources


def _forecasts(job: StationJob, entries: Mapping[str, Entry], first_month: int, last_month: int) -> Iterator[MosRuns]:
    """The station's real forecast runs, from each file that has some near these months."""
    start = times.month_start(first_month) - LONGEST_LEAD - times.DAY
    stop = times.month_start(last_month + 1) + times.DAY
    for path, entry in entries.items():
        for member in [] if entry.error else entry.members:
            for listed in member.forecasts or ():
                if listed.station in signs(job.station):
                    runs = job.parser.slot(path).read_forecasts(member, listed)
                    if ((start <= runs.rows["issued"]) & (runs.rows["issued"] < stop)).any():
                        yield runs


def _cached_entry(job: StationJob, path: str) -> Entry:
    entry = job.parser.slot(path).load()
    if entry is None or entry.parser != job.parser.version:
        raise InputError(
            f"The parse of {path} is not in {job.parser.cache}. Do all workers share its storage and this code?"
        )
    if named_month(path) and not job.parser.slot(path).is_whole(entry):
        return job.parser.parse([path])[path]
    return entry


def _own_problems(path: str, entry: Entry) -> list[FileProblem]:
    errors = [entry.error, *(member.error for member in entry.members)]
    problems = [problem_with_month(printable(path), error) for error in errors if error]
    if any(member.skipped == sniff.EMPTY for member in entry.members):
        problems.append(problem_with_month(printable(path), None))
    return problems


def _add_contents(contents: StationContents, job: StationJob, path: str, entry: Entry) -> None:
    slot, own = job.parser.slot(path), signs(job.station)
    for member in entry.members:
        for month in member.months:
            if month.id.station in own and job.recipe.covers(*month.id):
                contents.months.append(slot.read_month(member, month))
        for rows in member.minute_rows:
            if rows.station in own:
                contents.minute_rows.append(slot.read_rows(member, rows))
        for file in member.reports:
            if file.station in own or not STATION.fullmatch(file.station):  # Its lines may give its number.
                contents.reports.append(slot.read_reports(member, file))


def _refuse_to_lose_data(job: StationJob, readings: Readings, problems: list[FileProblem]) -> None:
    """Fail the station if building it would lose data.

    A station is built without its bad files. But if the last suite had their data, it fails and keeps that.
    """
    lost = job.earlier_months - {month.id.month for month in readings.months}
    if not readings.months or any(problem.fed_last_build or problem.month in lost for problem in problems):
        messages = [problem.message for problem in problems]
        raise InputError("\n".join(messages) or f"{job.paths[0]} holds no month of {job.station} in the period.")
