"""The whole network: 90 and 900 SYNTHETIC stations of three months each, through every command that a lab would run."""

import shutil

from asos_etl.stations import listed

from timing import cold, command, show

SIZES = (90, 900)


def raw_folders(work):
    """By their number of stations. The smaller holds links to every tenth station of the larger."""
    stations = list(listed())[-SIZES[1] :]
    few, many = (work / f"network-{size}" for size in SIZES)
    if not (many / "planted.csv").exists():
        command("synth", many, "--stations", ",".join(stations), "--start", "2014-10", "--end", "2014-12", "--gzip")
    shutil.rmtree(few, ignore_errors=True)
    few.mkdir()
    for station in stations[:: SIZES[1] // SIZES[0]]:
        for file in many.glob(f"*-{station}-*"):
            (few / file.name).symlink_to(file.absolute())
    return dict(zip(SIZES, (few, many), strict=True))


def costs(raw, out):
    found = {f"build, {runner}": cold(raw, out, "--runner", runner) for runner in ("dask", "threads", "inline")}
    found["report"] = command("report", "--suite", out)
    found["verify"] = command("verify", out)
    found["release"] = command("release", "1.0.0", "--out", out, "--allow-synthetic")
    return found


def network(work, _):
    folders, out = raw_folders(work), work / "network-out"
    cold(
        folders[SIZES[0]], out, "--stations", list(listed())[-SIZES[1]]
    )  # It compiles the kernels, as any first use does.
    few, many = (costs(folders[size], out) for size in SIZES)
    for name in few:
        growth = many[name].seconds / few[name].seconds * SIZES[0] / SIZES[1]
        seconds = f"{few[name].seconds:.0f} and {many[name].seconds:.0f} s: {growth:.2f}x"
        show(f"{name}: 90 and 900 stations, and time for each", seconds, "at most 1.3x")
        memory = (
            f"{few[name].peak_mb:.0f} and {many[name].peak_mb:.0f} MB: {many[name].peak_mb / few[name].peak_mb:.2f}x"
        )
        show("  peak memory", memory, "at most 1.5x")
    extra = [sized["build, threads"].seconds - sized["build, inline"].seconds for sized in (few, many)]
    show("Prefect's cost for each further station", f"{(extra[1] - extra[0]) / (SIZES[1] - SIZES[0]):.3f} s", "0.075")
    show("lines that the build of 900 prints", str(many["build, inline"].lines))
    show("its report", f"{sum(path.stat().st_size for path in (out / 'report').iterdir()) / 1e6:.0f} MB")
    shutil.rmtree(out)
