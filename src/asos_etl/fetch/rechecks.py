"""When a file that is already here is asked for again. NCEI rewrites months long after they end.

The time of the last check is the stored file's modification time.
"""

import os
from datetime import date, datetime, time, timedelta

from asos_etl import times
from asos_etl.fetch.settings import FetchSettings
from asos_etl.fetch.wanted import RemoteFile

_LAST_CHECK = timedelta(days=730)
_WAIT_PER_AGE = 0.1
_SETTLING = timedelta(days=10)  # In 2024, NCEI last wrote most months within nine days of their end.


def settles_on(month: int) -> date:
    """The day from which a month's file can be taken for finished. NCEI serves it while it still grows."""
    return times.first_day(month + 1) + _SETTLING


def last_settled_month(today: date) -> int:
    return times.month_of(today - _SETTLING) - 1


def is_due(file: RemoteFile, settings: FetchSettings, today: date) -> bool:
    """Whether to ask again for a file that is held.

    That is every time while it is recent, then after each tenth of its age, and a last time when it is two years old.
    """
    recent = timedelta(days=settings.recent_days)
    if settings.recheck or file.cut_short:
        return True
    if file.good_from:
        return _last_checked(file) < file.good_from
    if today - file.ends < recent:
        return True
    if file.held != file.path:  # The user's own file. Its modification time is not that of a check.
        return False
    checked = _last_checked(file)
    age_then = checked - file.ends
    if age_then < recent:
        return True
    return age_then < _LAST_CHECK and today - checked >= _WAIT_PER_AGE * age_then


def _last_checked(file: RemoteFile) -> date:
    return date.fromtimestamp(file.path.stat().st_mtime)


def mark_checked(file: RemoteFile, *, in_full: bool) -> None:
    """Record that a file has been checked.

    A copy from the fallback, taken while the first address was down, stays due until that has answered.
    """
    if not file.path.exists():
        return
    if in_full:
        os.utime(file.path)
    else:
        too_early = datetime.combine((file.good_from or file.ends) - timedelta(days=1), time()).timestamp()
        os.utime(file.path, (too_early, too_early))
