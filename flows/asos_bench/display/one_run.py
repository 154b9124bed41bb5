"""One run's results, for the terminal or a file."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asos_bench.display import terminal

if TYPE_CHECKING:
    import polars as pl


def _text(name: str, value: object) -> str:
    if isinstance(value, bool | dict):
        return json.dumps(value)
    if isinstance(value, float):
        return f"{value:,.0f}" if name.endswith("kwh") else f"{value:.4f}"
    return terminal.cell(value)


def print_values(values: dict[str, Any], as_json: bool) -> None:
    if as_json:
        terminal.result(json.dumps(values, default=lambda moment: moment.isoformat(timespec="minutes")))
        return
    breaches = values.pop("violations", [])
    reserves = values.pop("microgrid", None) or {}
    months = values.get("visible_minutes_by_month")
    values = {name: value for name, value in values.items() if name not in ("warnings", "months")}
    values = {name: value for name, value in values.items() if not name.endswith("_by_month")}
    if months:
        values["most_visible_in_a_month"] = max(months)
    for name, value in values.items():
        terminal.result(f"{name:24}{_text(name, value)}")
    for reserve, diesel in reserves.items():
        saved = f"{diesel['litres_saved']:,.0f} litres saved ({terminal.cell(diesel['share_saved'], '{:.1%}')})"
        uncovered = terminal.counted(diesel["uncovered_minutes"], "minute")
        terminal.result(f"{'diesel, ' + reserve:24}{saved}, {uncovered} uncovered")
    for breach in breaches:
        when = f"{terminal.counted(breach['count'], 'minute')}, first at {breach['first_minute']:%Y-%m-%d %H:%M}"
        terminal.result(f"{'violation':24}{breach['rule']}: {breach['description']} ({when})")


def save_frame(frame: "pl.DataFrame", path: Path) -> None:
    from asos_etl.plumbing import atomic

    with atomic.new_file(path) as aside:
        if path.suffix.lower() == ".csv":
            frame.write_csv(aside)
        else:
            frame.write_parquet(aside)
