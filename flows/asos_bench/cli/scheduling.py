"""serve and status."""

import json
import signal
import sys
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from asos_bench.cli import options as o
from asos_bench.display import terminal
from asos_bench.errors import UsageError

if TYPE_CHECKING:
    from asos_bench.operations.status import Status


def serve(
    cron: Annotated[str, typer.Option(metavar="'M H D M W'", help="When to run, in UTC, like '0 6 * * *'.")],
    release: Annotated[bool, typer.Option("--release", help="Cut a dated release when the data changed.")] = False,
    to: o.To = None,
    allow_synthetic: o.AllowSynthetic = False,
    allow_incomplete: o.AllowIncomplete = False,
    raw: o.Raw = None,
    out: o.Out = None,
    stations: o.ListedStations = None,
    start: o.Start = None,
    end: o.End = None,
    test_from: o.TestFrom = None,
    method: o.Method = None,
    forecast_model: o.ForecastModel = None,
    config: o.Config = None,
) -> None:
    """Fetch, build and release on a schedule, until stopped."""
    from asos_bench.engine.startup import ready_for_flows
    from asos_bench.operations.flow_run_log import Schedule, take_up
    from asos_bench.operations.scheduled_release import refuse_zenodo
    from asos_bench.settings import FILE
    from benchgen.plumbing.locks import locked
    from benchgen.suite.store import Store

    flags = {"stations": stations, "start": start, "end": end, "test_from": test_from, "method": method}
    flags["forecast_model"] = forecast_model
    settings = o.settings_from(config, raw=raw, out=out, **flags)
    refuse_zenodo(to)
    now = datetime.now(UTC)
    wrong_cron = UsageError(
        f"--cron: {cron!r} is not a schedule. Give five fields in quotes, like '0 6 * * *' for 06:00 UTC daily."
    )
    try:
        Schedule(cron=cron, since=now).next_run(now)
    except ValueError:
        raise wrong_cron from None
    file = config or (FILE if FILE.exists() else None)
    parameters = {
        "config": str(file.absolute()) if file else None,
        "overrides": flags | {"raw": str(settings.raw.absolute()), "out": str(settings.out.absolute())},
        "release": release,
        "to": str(Store(to).folder or to) if to else None,
        "allow_synthetic": allow_synthetic,
        "allow_incomplete": allow_incomplete,
    }
    home = settings.out / "prefect"
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # For the start. Prefect's runner then has its own way.
    with locked(home), ready_for_flows(settings, home) as api:
        from asos_bench.engine.schedule import deployment, serve_until_stopped, ui_url
        from asos_bench.flows import refresh

        try:
            scheduled = deployment(refresh, cron, parameters)
        except ValueError:
            raise wrong_cron from None
        missed = take_up(Schedule(cron=cron, since=datetime.now(UTC)), settings.out)
        terminal.result(f"Prefect's UI: {ui_url(api.url)}")
        terminal.note(f"Running on the schedule {cron!r} (UTC). Press Ctrl-C to stop.")
        if missed:
            terminal.note(f"The run of {missed:%Y-%m-%d %H:%M} UTC was missed, so it is made up now.")
        serve_until_stopped(scheduled, settings.out.absolute(), api, make_up=missed is not None)


def status(
    raw: o.Raw = None, out: o.Out = None, suite: o.LocalSuite = None, as_json: o.AsJson = False, config: o.Config = None
) -> None:
    """Say how the schedule, the suite and the releases stand. The exit code is 1 if something needs a person."""
    from asos_bench.operations.status import status_of

    found = status_of(o.settings_as_built(config, raw, out=o.out_folder(out, suite)))
    if as_json:
        terminal.result(json.dumps({"ok": not found.problems} | asdict(found), default=datetime.isoformat))
    else:
        _print(found)
    raise typer.Exit(1 if found.problems else 0)


def _print(found: "Status") -> None:
    from rich.filesize import decimal

    from benchgen.plumbing.wording import some

    run, release = found.last_run, found.latest_release
    lines = [("Last run", f"{run['started']:%Y-%m-%d %H:%M} UTC, {run['outcome']}" if run else "none on a schedule")]
    if run and run["release"]:
        lines.append(("", run["release"]))
    months = sorted(set(found.newest_months.values()), reverse=True)
    for month in months:
        stations = [station for station, newest in found.newest_months.items() if newest == month]
        lines.append(("Newest month" if month == months[0] else "", f"{month}: {some(stations, 30)}"))
    if release:
        mark = "" if release["complete"] else ", INCOMPLETE"
        mark += "" if release["here"] else "; its folder has been moved or deleted"
        lines.append(("Latest release", f"{release['version']}, made {release['created'][:10]}{mark}"))
    else:
        lines.append(("Latest release", "none"))
    used = ", ".join(f"{part} {decimal(size)}" for part, size in found.disk_bytes.items() if size)
    lines.append(("Disk", f"{used or 'nothing'}; {decimal(found.free_bytes)} free"))
    for title, text in lines:
        terminal.result(f"{title:16}{text}")
    terminal.result("\nThese need a person:" if found.problems else "\nNothing needs a person.")
    told = [x.message + (f" (since {x.since:%Y-%m-%d %H:%M} UTC)" if x.since else "") for x in found.problems]
    terminal.warn_all(told, "see --json", lambda text: terminal.result(f"- {text}"))
