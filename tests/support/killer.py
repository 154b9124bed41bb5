"""Builds that die, or find the disk full, at their Nth change to the file system.

Reads "MODE N RAW OUT" lines, runs each build in a fork, and prints how it ended.
"""

import errno
import itertools
import os
import signal
import sys
from pathlib import Path

import scipy.optimize  # noqa: F401  # Once, for all the forks.

from samples import build

CHANGES = ("os.rename", "os.link", "os.remove", "os.mkdir", "os.rmdir", "ctypes.dlsym")


def run(mode, limit, raw, out):
    count = itertools.count(1)

    def hook(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and str(arguments[0]).startswith(out)
        if mode == "kill" and (writes or event in CHANGES) and next(count) == limit:
            os.kill(os.getpid(), signal.SIGKILL)
        if mode == "full" and writes and next(count) >= limit:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sys.addaudithook(hook)
    build(Path(raw), Path(out), workers=1)


for request in sys.stdin:
    mode, limit, raw, out = request.rstrip("\n").split("\t")
    if (child := os.fork()) == 0:
        code = 99
        try:
            run(mode, int(limit), raw, out)
            code = 0
        except OSError as error:
            code = error.errno
        finally:
            os._exit(code)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
