"""Made-up raw lines, and small ways to build from them."""

import hashlib
import io
import random
import tarfile
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from asos_bench.pipeline import build_station
from asos_etl.clean import stages
from asos_etl.clean.records import Readings, Rules
from asos_etl.read.common.sources import Origin
from asos_etl.read.dsi6405.months import parse_file
from benchgen.making.build import Build
from benchgen.plumbing.jobs import Threads
from benchgen.recipe import Recipe

ROOT = Path(__file__).parents[2]
REAL = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(
    not REAL.is_dir(), reason="the real and published files are not beside the checkout"
)
ENDS = {"early": (70, 77, 83, 88), "middle": (71, 77, 83, 88), "late": (74, 79, 84, 89)}
START = datetime(2004, 1, 1)


def line(time=0, speed=5, direction=180, gust=None, station="KPIT", layout="middle", offset=300):
    """One raw line. ``time`` is a datetime, or minutes since START."""
    time = time if isinstance(time, datetime) else START + timedelta(minutes=time)
    text = f"94823{station} {station[1:]}{time:%Y%m%d%H%M}{time + timedelta(minutes=offset):%H%M}   0.101 N"
    gust = (speed + 2 if isinstance(speed, int) else "M") if gust is None else gust
    for end, value in zip(ENDS.get(layout, layout), (direction, speed, 185, gust), strict=True):
        text += str(value).rjust(end - len(text))
    return (text + "    28R60+").ljust(112)


def joined(lines):
    return "".join(f"{text}\n" for text in lines).encode()


def month(station="KPIT", number=1, days=3, year=2004, seed=0):
    """The first days of a month: a random walk, with a gap, a missing reading and a duplicate."""
    rng, speed, lines = random.Random(f"{station}{number}{seed}"), 10, []
    for minute in range(days * 1440):
        speed = min(max(speed + rng.choice((-1, 0, 0, 1)), 0), 30)
        time = datetime(year, number, 1) + timedelta(minutes=minute)
        if not 100 <= minute < 110:
            text = line(time, "M" if minute == 200 else speed, rng.randrange(360), station=station)
            lines += [text] * (2 if minute == 300 else 1)
    return joined(lines)


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def two_stations(folder):
    return write(folder, {f"64050{x}20040{n}.dat": month(x, n) for x in ("KBOS", "KPIT") for n in (1, 2)})


def cleaned(lines, name="joined.dat", daily_maxima=None, **rules):
    with tempfile.TemporaryDirectory() as folder:
        raw = write(Path(folder), {name: joined(lines)})
        months = parse_file([(raw / name).read_bytes()], Origin(name))
        return stages.clean(Readings(raw, months, daily_maxima or {}), Rules(**rules))


def reasons_of(station):
    return dict(station.tables["dropped"].select("line_number", "reason").rows())


def build(raw, out, workers=2, **settings):
    return Build(raw, out, Recipe(**settings)).carry_out(Threads(workers), build_station)


def digests(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def flip_byte(path, position=None):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 if position is None else position] ^= 1
    path.chmod(0o644)
    path.write_bytes(content)


def tarred(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()
