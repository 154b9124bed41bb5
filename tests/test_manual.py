"""The manual's commands and examples run on the demo, and print what it shows. The tutorial has a test of its own."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import typer

from asos_bench.cli.app import app
from asos_bench.settings import load_settings

from samples import REAL, ROOT, needs_real_data, write

PAGES = {path.name: path.read_text() for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
OF_REAL_MONTHS = ("building.md", "inputs.md", "method.md")
NEEDS_NETWORK = re.compile(r"asos-bench (fetch|serve)|--to (s3|zenodo)")
# These are run, but what the manual shows of them is from other data, or from a schedule.
NOT_COMPARED = ("asos-bench resample", "asos-bench status")
NUMBER = re.compile(r"([-+]?\d[\d,]*\.\d+)")


def blocks(page, *languages):
    """Each one's language and text, in order."""
    return re.findall(rf"```({'|'.join(languages)})\n(.*?)```", PAGES[page], re.S)


def files_for(page):
    """What a page takes for granted, apart from the demo."""
    hours = "".join(f"03/14/2014,{hour},N,{hub},{hour}\n" for hour in range(1, 25) for hub in ("HUB_A", "HUB_B"))
    titles = "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price\n"
    guess = (
        'file = "prices.csv"\ntime = "Time"\nprice = "Price"\nzone = "America/Chicago"\nunit = "MWh"\ncurrency = "USD"'
    )
    (_, turbine), (_, curve) = blocks("turbines.md", "toml", "text")
    return {
        "settings.md": {"asos-bench.toml": "sead = 1"},
        "prices.md": {"asos-bench.toml": f"[[prices]]\n{guess}", "raw/prices.csv": titles + hours},
        "learning.md": {"examples/learn_from_ola5.py": (ROOT / "examples/learn_from_ola5.py").read_text()},
        "turbines.md": {"asos-bench.toml": turbine, "turbine.csv": curve},
    }.get(page, {})


def run(folder, *arguments):
    line = [sys.executable, *arguments]
    return subprocess.run(line, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=900)


def run_command(folder, line, code=0):
    _, *arguments = shlex.split(line, comments=True)
    done = run(folder, "-m", "asos_bench", *arguments)
    assert (done.returncode != 0) == (code != 0), f"{line}\n{done.stdout}"
    return done.stdout


def is_alike(shown, printed):
    """Another processor may move a figure's last digits."""
    first, second = (NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    figures = [[float(text.replace(",", "")) for text in parts[1::2]] for parts in (first, second)]
    return first[::2] == second[::2] and figures[0] == pytest.approx(figures[1], rel=0.002, abs=0.002)


def follow(page, folder, *, compare):
    for language, text in blocks(page, "sh", "console", "pycon", "python"):
        if language == "sh":
            for line in text.splitlines():
                if NEEDS_NETWORK.search(line):
                    break
                if re.match(r"\S*asos-bench ", line):
                    run_command(folder, line.replace("VERSION", "0"))
        elif (
            language == "console" and text.startswith("$ asos-bench") and not NEEDS_NETWORK.search(text.split("\n")[0])
        ):
            line, *shown = text.removeprefix("$ ").splitlines()
            printed = run_command(folder, line, code="Error: " in text)
            if compare and not line.startswith(NOT_COMPARED):
                wrong = [x for x in shown if x != "..." and not any(is_alike(x, y) for y in printed.splitlines())]
                assert not wrong, f"{line}\n{printed}"
        elif language == "pycon" and compare:
            (folder / "example.txt").write_text(text)
            assert doctest.DocTestParser().get_examples(text)
            done = run(folder, "-m", "doctest", "example.txt")
            assert done.returncode == 0, done.stdout
        elif language == "python":
            (folder / "example.py").write_text(text)
            done = run(folder, "example.py")
            assert done.returncode == 0, f"{text}\n{done.stdout}"
            if "def decide" in text:
                run_command(folder, "asos-bench score example.py --station KPIT --ola 3")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo under out/demo, and again as the default folders. It has the files that the examples score."""
    home = tmp_path_factory.mktemp("manual")
    run_command(home, "asos-bench bench --runner inline")
    run_command(home, "asos-bench baselines --suite out/demo --olas 3 --runner inline")
    shutil.copytree(home / "out/demo/raw", home / "raw")
    run_command(home, "asos-bench build --forecast-model issued --runner inline")
    run_command(home, "asos-bench release 0 --allow-synthetic")
    (_, patient), _ = blocks("tutorial.md", "python")
    (home / "patient.py").write_text(patient)
    for station, path in (("KPIT", "schedule.csv"), ("KPIT", "runs/KPIT-3.parquet"), ("KBOS", "runs/KBOS-3.parquet")):
        run_command(home, f"asos-bench ceiling --station {station} --ola 3 --set window_minutes=31 --schedule {path}")
    return home


def has_examples(page):
    return page != "tutorial.md" and any(
        "asos-bench " in text or language.startswith("py")
        for language, text in blocks(page, "sh", "console", "pycon", "python")
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)))
def test_a_pages_examples_run_on_the_demo(page, demo, tmp_path):
    folder = shutil.copytree(demo, tmp_path / "copy", copy_function=os.link)
    write(folder, {name: text.encode() for name, text in files_for(page).items()})
    follow(page, folder, compare=page not in OF_REAL_MONTHS)


@pytest.mark.slow
@needs_real_data
def test_the_examples_of_real_months_print_what_they_show(tmp_path):
    for path in (REAL / "raw").rglob("*.gz"):
        write(tmp_path, {f"raw/{path.name}": path.read_bytes()})
    for page in OF_REAL_MONTHS:
        if page == "method.md":  # The example in building.md leaves a suite of one station.
            run_command(tmp_path, "asos-bench build --runner inline")
        follow(page, tmp_path, compare=True)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_a_pages_settings_are_valid(page, tmp_path):
    write(tmp_path, {"turbine.csv": files_for("turbines.md")["turbine.csv"].encode()})
    for _, text in blocks(page, "toml"):
        (tmp_path / "settings.toml").write_text(text)
        assert load_settings(tmp_path / "settings.toml").model_fields_set


def test_every_command_and_flag_that_the_manual_names_exists():
    commands = typer.main.get_command(app).commands
    flags = {name: {flag for x in command.params for flag in x.opts} for name, command in commands.items()}
    of_other_programs = {"--help", "--full", "--only", "--install"}
    for page, text in PAGES.items():
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) <= of_other_programs.union(*flags.values()), page
        for command, rest in re.findall(
            r"(?:^|`|\$ |bin/)asos-bench ([a-z]+)( -[^`#\n]*| [^`#\n ]+ -[^`#\n]*)", text, re.M
        ):
            assert set(re.findall(r" (--[a-z-]+)", rest)) <= flags[command], (page, command)
