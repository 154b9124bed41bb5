"""The pipeline: the stages that one station goes through, and what each needs. Read this first.

Every runner runs these functions. Under Prefect, ``run`` makes each stage a task; inline, it is a plain call. A
station's frames stay in memory from its first stage to its last.
"""

from asos_etl.clean.stages import CleanStation, clean
from asos_etl.plumbing import memory
from asos_etl.plumbing.staging import RunStage, plain_call
from benchgen.making.station.job import StationJob, StationResult, StationTarget
from benchgen.making.station.later_stages import forecast, membership, ola5, partition, weibull
from benchgen.making.station.parse_stage import Sources, parse
from benchgen.making.station.write_stage import write


def build_station(job: StationJob, run: RunStage = plain_call) -> StationResult:
    readings, sources = run(parse, job)
    minutes = clean(readings, job.rules, run)  # Five stages, from filter to interpolate.
    del readings  # The raw lines are done with, and large.
    memory.release_freed_memory()
    return from_minutes(job, minutes, sources, run)


def from_minutes(
    target: StationTarget, minutes: CleanStation, sources: Sources, run: RunStage = plain_call
) -> StationResult:
    """The stages after cleaning. Generated years start here."""
    partitions = run(partition, minutes, target)
    forecasts = run(forecast, partitions, sources, target)
    not_windy = run(membership, partitions, target)
    fits = run(weibull, partitions, target)
    schedules = run(ola5, partitions, not_windy, target)
    return run(write, target, sources, partitions, [forecasts, not_windy, fits, schedules])
