"""Telling an archive that is down from one that has some bad files."""

import threading
import time
from collections.abc import Callable, Sequence

from asos_etl.fetch.wanted import RemoteFile

_DOUBTFUL_FAILURES = 40
_DOUBTFUL_SECONDS = 45
_WITNESSES = 3


class OutageWatch:
    """Counts the requests that fail in a row.

    After many, or after long, it tries a few other files from all over the list. Only if those fail too is the
    archive down. So bad files that lie side by side cost only themselves.
    """

    def __init__(self, files: Sequence[RemoteFile], answers: Callable[[RemoteFile], bool]) -> None:
        self._files = files
        self._answers = answers
        self._troubled: set[str] = set()
        self._looking = threading.Lock()
        self.succeeded()

    def succeeded(self) -> None:
        self._failures = 0
        self._since = time.monotonic()

    def is_down_after_failure_of(self, file: RemoteFile) -> bool:
        """Count a failed request, and say whether it shows that the archive is down."""
        self._failures += 1
        self._troubled.add(file.name)
        in_doubt = self._failures >= _DOUBTFUL_FAILURES or time.monotonic() - self._since >= _DOUBTFUL_SECONDS
        if not in_doubt or not self._looking.acquire(blocking=False):
            return False
        try:
            witnesses = self._witnesses()
            since = self._since
            # A file may come meanwhile, as from the fallback.
            if witnesses and not any(map(self._answers, witnesses)) and self._since == since:
                return True
            self.succeeded()
            return False
        finally:
            self._looking.release()

    def _witnesses(self) -> list[RemoteFile]:
        """A few files that have not failed, spread evenly from the last to the first."""
        others = [file for file in reversed(self._files) if file.name not in self._troubled]
        step = max(1, (len(others) - 1) // (_WITNESSES - 1))
        return others[::step][:_WITNESSES]
