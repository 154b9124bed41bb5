"""A course and its agreement, in the form that the stepping kernel reads."""

from typing import NamedTuple

import numpy as np

from asos_etl.plumbing.compiled import Array
from benchgen.gym.observations import ABSENT
from benchgen.model.averages import averages
from benchgen.model.harvester import Site
from benchgen.model.quiet_hours import FAR
from benchgen.scoring.agreements import Agreement
from benchgen.scoring.course import Course
from benchgen.scoring.permits import Limits, limits_of
from benchgen.scoring.windows import Windows, monthly_windows


class World(NamedTuple):
    """What no action changes. The series are by minute, and the names are those of ``Course``."""

    site: Site
    limits: Limits
    first: int
    months: Array
    edges: Array
    calendar_edges: Array
    windy_knots: int
    average: Array
    forecast: Array
    price: Array
    until_quiet: Array


def world_of(course: Course, ola: Agreement, window_minutes: Windows) -> World:
    windows = monthly_windows(window_minutes, course.months)
    has_threshold = course.not_windy.size or course.terms.windy_knots is not None
    return World(
        site=course.site,
        limits=limits_of(course, ola),
        first=course.first,
        months=course.months,
        edges=course.edges,
        calendar_edges=course.calendar_edges,
        windy_knots=ABSENT if ola.limits_changes and not has_threshold else course.windy_knots,
        average=averages(course.wind_sums, course.edges, windows),
        forecast=course.forecast,
        price=course.price.astype(np.float32),
        until_quiet=np.full(len(course), FAR, np.int16) if ola.limits_changes else course.until_quiet,
    )
