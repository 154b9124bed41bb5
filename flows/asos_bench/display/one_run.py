"""One run's results, for the terminal or a file."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asos_bench.display import terminal

if TYPE_CHECKING:
    import polars as pl

    from benchgen.report.losses import Breakdown


def _plain(value: object) -> str:
    return value.isoformat(timespec="minutes") if isinstance(value, datetime) else repr(value)


def print_json(values: dict[str, Any]) -> None:
    terminal.result(json.dumps(values, default=_plain))


def print_values(values: dict[str, Any]) -> None:
    for name, value in values.items():
        terminal.result(f"{name:16}{terminal.cell(value, '.4f' if isinstance(value, float) else '')}")


def print_run(breakdown: "Breakdown", settings: dict[str, Any], lead: dict[str, Any]) -> None:
    """Print what a person wants to know of a run. ``lead`` is empty, or has those columns of ``compare``."""
    result, name, partition = breakdown.run.score, breakdown.run.entrant.name, breakdown.run.conditions.partition
    origin = "SYNTHETIC data, " if result.synthetic else ""
    verdict = "kept" if result.compliant else "BROKE"
    terminal.result(
        f"{name} {verdict} OLA {result.ola} at {result.station} ({origin}{partition}, {result.method} method)."
    )
    terminal.result("")
    for title, text in _figures(breakdown, settings, lead).items():
        terminal.result(f"{title:18}{text}")
    for breach in result.violations:
        when = f"{terminal.counted(breach.count, 'minute')}, first at {breach.first_minute:%Y-%m-%d %H:%M}"
        terminal.result(f"\nViolation of {breach.rule}: {breach.description} ({when}).\n  {breach.remedy}")
    terminal.result("")
    terminal.table(("Where the energy went", "MWh"), _energy_rows(breakdown))


def _figures(breakdown: "Breakdown", settings: dict[str, Any], lead: dict[str, Any]) -> dict[str, str]:
    result = breakdown.run.score
    figures = {"Score": f"{terminal.cell(result.score, '.4f')} ({breakdown.run.ola.metric})"}
    if not result.compliant:
        figures["Score"] += ", which does not count"
    if breakdown.share_of_ceiling is not None:
        figures["Share of ceiling"] = terminal.cell(breakdown.share_of_ceiling, ".1%")
    if lead and lead["difference"] is None:
        figures["Lead"] = "none, since one of the two has no score that counts"
    elif lead:
        low, value, high = (terminal.cell(lead[f"difference{end}"], "+.4f") for end in ("_low", "", "_high"))
        interval = "too few months for an interval" if lead["difference_low"] is None else f"95%: {low} to {high}"
        figures["Lead"] = f"{value} over {lead['against']} ({interval})"
    if result.revenue is not None:
        share = terminal.cell(result.revenue_norm, ".4f")
        figures["Revenue"] = f"{terminal.cell(result.revenue, ',.0f')} {result.currency} (revenue_norm {share})"
    figures["Forecasts"] = result.forecasts
    if result.forecast_share is not None:
        figures["Forecasts"] += f", for {terminal.cell(result.forecast_share, '.1%')} of the minutes"
    if result.quiet_hours not in (None, "own"):
        figures["Quiet hours"] = f"{result.quiet_hours} (assumed)"
    if settings:
        figures["Settings"] = ", ".join(f"{name}={_setting(value)}" for name, value in settings.items())
    for reserve, diesel in (result.microgrid or {}).items():
        litres, share = terminal.cell(diesel.litres_saved, ",.0f"), terminal.cell(diesel.share_saved, ".1%")
        saved = f"{litres} litres saved ({share})"
        figures[f"Diesel, {reserve}"] = f"{saved}, {terminal.counted(diesel.uncovered_minutes, 'minute')} uncovered"
    return figures


def _setting(value: object) -> str:
    """A setting's value, written as ``--set`` takes it."""
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _energy_rows(breakdown: "Breakdown") -> list[tuple[str, str]]:
    """The rows of the energy table, from what the wind offered down to what the run netted.

    The middle rows add up to the difference.
    """
    from benchgen.report.losses import causes_in

    totals, offered = breakdown.totals, breakdown.run.score.permanent_kwh
    changes = {"Out of reach, even with hindsight": totals["ceiling_kwh"] - offered}
    changes |= {cause.title: -totals[name] for name, cause in causes_in(breakdown.losses).items() if totals[name]}
    return [
        ("A harvester that is always up", terminal.cell(offered / 1000, ",.1f")),
        *((f"  {title}", terminal.cell(kwh / 1000, "+,.1f")) for title, kwh in changes.items()),
        ("This run, net of lift", terminal.cell(totals["run_kwh"] / 1000, ",.1f")),
    ]


def save_frame(frame: "pl.DataFrame", path: Path) -> None:
    from asos_etl.plumbing import atomic

    with atomic.new_file(path) as aside:
        if path.suffix.lower() == ".csv":
            frame.write_csv(aside)
        else:
            frame.write_parquet(aside)
