"""The command line. Commands import what they need when they run, so that ``--help`` and usage errors are quick."""

import gc
import os
import sys
from typing import Annotated

import typer

from asos_bench.cli import (
    baselines,
    building,
    fetching,
    releasing,
    resampling,
    scheduling,
    scoring,
    station_list,
    verifying,
)
from asos_bench.cli.lists import warn_of_repeats, with_flags_repeated
from asos_bench.display import terminal
from asos_bench.errors import UsageError

_INTERRUPTED = 130

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("bench", help="Build and report; with no raw files, a synthetic demo.")(building.build)
for _command in (
    building.build,
    building.report,
    station_list.stations,
    fetching.fetch,
    fetching.synth,
    resampling.resample,
    scoring.score,
    scoring.ceiling,
    baselines.baselines,
    releasing.export,
    releasing.release,
    releasing.reproduce,
    verifying.verify,
    releasing.diff,
    scheduling.serve,
    scheduling.status,
):
    app.command(cls=scoring.ListsBaselines if _command in (scoring.score, baselines.baselines) else None)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        from benchgen.plumbing.fingerprints import code_version

        terminal.result(code_version())
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the code version.")
    ] = False,
) -> None:
    """Turn NOAA's one-minute airport wind files into a benchmark suite for retractable wind harvesters."""


def execute(arguments: list[str]) -> int:
    """Run a command and return its exit code: 0 done, 1 failed or partly failed, 2 wrong usage."""
    try:
        warn_of_repeats(arguments)
        app(with_flags_repeated(arguments), prog_name="asos-bench")
    except SystemExit as exit_request:
        if exit_request.code == _INTERRUPTED:
            terminal.note("Interrupted. Nothing is half written; run the command again to carry on.")
        return int(exit_request.code or 0)
    except UsageError as error:
        terminal.error(str(error))
        return 2
    except Exception as error:
        if os.environ.get("ASOS_BENCH_DEBUG"):
            raise
        from benchgen.plumbing.jobs import explain

        terminal.error(explain(error))
        return 1
    return 0


def main() -> None:
    gc.set_threshold(200_000)  # Imports make many objects and no garbage; collecting often adds a fifth to their time.
    code = execute(sys.argv[1:])
    gc.freeze()  # Nor is a last collection worth waiting for.
    if code == _INTERRUPTED:
        os._exit(code)  # Do not wait for threads. Their files are written atomically.
    sys.exit(code)
