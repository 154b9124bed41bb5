"""The pipeline: what happens to one station, in order. Read this first.

Every runner runs this function. Under Prefect, ``run`` makes each stage a task; inline, it is a plain call. A station's
frames stay in memory from its first stage to its last.
"""

from collections.abc import Callable
from typing import ParamSpec, Protocol, TypeVar

from asos_etl.clean import stages as cleaning
from benchgen.pipeline import reading, stages
from benchgen.pipeline.job import StationJob, StationResult

P = ParamSpec("P")
R = TypeVar("R")


class RunStage(Protocol):
    def __call__(self, stage: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R: ...


def _plain_call(stage: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
    return stage(*args, **kwargs)


def build_station(job: StationJob, run: RunStage = _plain_call) -> StationResult:
    readings, sources = run(reading.parse, job)

    records = run(cleaning.filter, readings, job.rules)
    records = run(cleaning.drop_anachronistic, records)
    records = run(cleaning.drop_duplicates, records)
    records = run(cleaning.remove_outliers, records)
    minutes = run(cleaning.interpolate, records)
    del readings, records  # The raw lines are done with, and large.

    draft = run(stages.partition, minutes, job)
    run(stages.forecast, draft)
    run(stages.membership, draft)
    run(stages.weibull, draft)
    run(stages.ola5, draft)
    return run(stages.write, draft, sources)
