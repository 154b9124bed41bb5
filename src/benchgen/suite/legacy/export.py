"""Writing a suite in the 2019 file formats."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from asos_etl.read import prices
from benchgen.model import quiet_hours
from benchgen.model.partitions import PARTITIONS
from benchgen.suite.base import Suite
from benchgen.suite.legacy import names, tables
from benchgen.suite.legacy.forecasts import write_forecasts
from benchgen.suite.legacy.minutes import write_minutes
from benchgen.suite.legacy.station_prices import station_prices_file
from benchgen.suite.package import SYNTHETIC

_PUBLISHED_TRAINING_YEARS = (2004, 2012)


def export_suite(suite: Suite, folder: Path, advance: Callable[[], None] = lambda: None) -> list[str]:
    """Write the files and return warnings. An earlier export there is replaced; other files are left alone."""
    earlier = [path for path in folder.glob("*") if names.is_2019_file(path.name)]
    if earlier and not (folder / names.SIDECAR).exists():
        raise InputError(
            f"{folder} holds 2019-format files that are not an export, like {earlier[0].name}. Choose another folder."
        )
    hours = suite.table("prices").collect() if "prices" in suite.tables else pl.DataFrame()
    provenance = suite.provenance.model_copy(update={"inputs": []})
    known = quiet_hours.from_table(suite.table("quiet_hours").collect())
    provenance.settings = provenance.settings.model_copy(update={"quiet_hours": known})
    written = set()
    with_own_prices = []

    def write(name: str, content: bytes) -> None:
        atomic.write_bytes(folder / name, content)
        written.add(name)

    unfinished = provenance.model_copy(update={"complete": False})
    write(names.SIDECAR, unfinished.model_dump_json(indent=1).encode())
    if suite.synthetic:
        write(names.SYNTHETIC_NOTE, f"{SYNTHETIC}\n".encode())
    for station in suite.stations:
        years = {}
        for partition in PARTITIONS:
            if suite.has_minutes(partition, station):
                minutes = suite.minutes(partition, station).collect()
                years[partition] = (minutes["time_local"][0].year, minutes["time_local"][-1].year)
                name = names.minutes(partition, station, *years[partition])
                written.add(name)
                with atomic.new_file(folder / name) as aside:
                    write_minutes(aside, minutes)
        if suite.has_forecasts(station):
            written.add(names.forecasts(station))
            with atomic.new_file(folder / names.forecasts(station)) as aside:
                write_forecasts(aside, suite.forecasts(station).collect())
        if (own_prices := suite.rows("station_prices", station)).height:
            write(names.station_prices(station), station_prices_file(own_prices))
            with_own_prices.append(station)
        rows = suite.rows("membership", station)
        if rows.height:
            name = names.membership(station, *years.get("training", _PUBLISHED_TRAINING_YEARS))
            write(name, tables.membership_file(rows["not_windy"].to_numpy()))
        advance()
    write(names.QUIET_HOURS, tables.quiet_hours_file(known))
    closures = suite.upgraded("closures").collect()
    if closures.height:
        write(names.CLOSURES, tables.closures_file(closures))
    write(names.POWER_CURVE, tables.power_curve_file(provenance.settings.harvester))
    for station in known:
        if known[station].uses_sunset:
            rows = suite.rows("sunsets", station)
            if rows.height:
                write(names.sunsets(station), tables.sunset_file(station, rows))
    if hours.height:
        name = names.prices(hours["time_local"][0].year, hours["time_local"][-1].year)
        write(name, tables.price_file(hours, provenance.notices or [prices.IESO_NOTICE]))
    for path in (*earlier, folder / names.SYNTHETIC_NOTE):
        if path.name not in written:
            path.unlink(missing_ok=True)
    write(names.SIDECAR, provenance.model_dump_json(indent=1).encode())
    warnings = suite.reading_warnings
    if not hours.height:
        warnings.append("The suite has no Ontario prices, and the 2019 simulator needs their file.")
    if suite.method == "strict":
        warnings.append(
            "The 2019 simulator ignores the column source, and so scores minutes that strict does not count."
        )
    if closures.height:
        warnings.append(f"The 2019 simulator ignores the closures in {names.CLOSURES}.")
    if provenance.settings.harvester.hub_height_m:
        warnings.append("The 2019 simulator does not scale speeds to the hub's height.")
    if with_own_prices:
        example = names.station_prices(with_own_prices[0])
        warnings.append(f"The 2019 simulator reads Ontario's prices alone, and ignores files like {example}.")
    return warnings
