"""Files that a station needed, and that gave it nothing."""

from dataclasses import dataclass

from asos_etl.read.common.names import named_month
from asos_etl.read.contents import empty_month_warning


@dataclass(frozen=True)
class FileProblem:
    """``month`` is the one in the file's name. A file that is merely empty leaves a gap, and is no ``failure``.

    ``fed_last_build`` is for a file whose name gives no month.
    """

    message: str
    month: int | None
    failure: bool = True
    fed_last_build: bool = False


def problem_with_month(name: str, error: str | None) -> FileProblem:
    """For a file with one of NCEI's names that has this error, or is empty."""
    month = named_month(name)
    return FileProblem(error or empty_month_warning(name), month.month if month else None, failure=bool(error))
