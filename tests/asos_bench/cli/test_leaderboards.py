"""No row of a leaderboard is lost or replaced in silence."""

import shutil

import polars as pl
import pytest

from benchgen import open_suite
from benchgen.scoring import compare

from samples import build, digests

INLINE = ("--runner", "inline")
BASELINES = ("baselines", "--olas", 5, "--algorithms", "always", *INLINE)
LEVEL = """
class Level:
    def __init__(self, at=12):
        self.at = at
    def decide(self, now):
        return now.wind_knots > self.at
"""


@pytest.fixture
def enter(cli, tmp_path):
    """Enter a controller under a name, by default in one run."""
    (tmp_path / "level.py").write_text(LEVEL)

    def invoke(name, *flags, scope=("--station", "KPIT", "--ola", 5)):
        ran = cli("score", "level.py", "--name", name, *scope, *flags, "--workers", 1, *INLINE)
        assert ran.code == 0, ran.err
        return ran

    return invoke


def names(path):
    return set(pl.read_parquet(path)["controller"])


def release(cli, version):
    ran = cli("release", version, "--allow-synthetic", "--allow-incomplete")
    assert ran.code == 0, ran.err


def test_each_suite_keeps_its_leaderboard(cli, enter, raw, out):
    main, first_id = out / "leaderboard.parquet", open_suite(out).id
    enter("first")
    release(cli, "1")
    frozen = digests(out / "releases/1")
    build(raw, out, seed=1)
    second_id = open_suite(out).id
    aside = f"leaderboard-{first_id}.parquet"
    assert f"aside, as out/{aside}" in enter("second").err
    current = main.read_bytes()

    assert aside in enter("late", "--suite", "out/releases/1").err
    assert aside in cli(*BASELINES, "--suite", "out/releases/1").err
    enter("last", "--suite", "out/releases/1", "--against", "late")
    assert main.read_bytes() == current and names(main) == {"second"} and digests(out / "releases/1") == frozen
    expected = {"first", "late", "last", "always", "ceiling"}
    assert names(out / aside) == expected
    cli("report", "--suite", "out/releases/1", "--to", "old")
    assert expected <= set(pl.read_csv("old/leaderboard.csv")["controller"])

    build(raw, out)
    cli("report")
    assert expected <= set(pl.read_csv(out / "report/leaderboard.csv")["controller"])
    release(cli, "2")
    assert names(out / "releases/2/leaderboard.parquet") == expected
    assert "back from" in enter("again").err
    assert names(main) == expected | {"again"} and not (out / aside).exists()
    assert (out / f"leaderboard-{second_id}.parquet").read_bytes() == current


def test_an_old_release_takes_its_rows_from_the_stale_file_or_else_from_its_own(cli, enter, raw, out):
    aside = out / f"leaderboard-{open_suite(out).id}.parquet"
    enter("released")
    release(cli, "1")
    enter("since")
    build(raw, out, seed=1)
    assert "aside, as" in enter("late", "--suite", "out/releases/1").err
    assert names(aside) == {"released", "since", "late"} and not (out / "leaderboard.parquet").exists()
    aside.unlink()
    enter("late", "--suite", "out/releases/1")
    assert names(aside) == {"released", "late"}


def test_a_second_leaderboard_of_one_suite_is_kept_too(enter, raw, out):
    aside = out / f"leaderboard-{open_suite(out).id}.parquet"
    enter("a")
    shutil.copy(out / "leaderboard.parquet", aside)
    enter("b")
    build(raw, out, seed=1)
    assert f"{aside.stem}-2.parquet" in enter("c").err
    assert names(aside) == {"a", "b"} and names(aside.with_stem(f"{aside.stem}-2")) == {"a"}


def test_an_entry_replaces_only_what_was_run(enter, out):
    assert "Replaced" not in enter("a", scope=("--stations", "all", "--olas", "1,3")).err
    assert "Replaced" not in enter("a", "--set", "lambda=0.5", scope=("--station", "KPIT", "--ola", 1)).err
    before = pl.read_parquet(out / "leaderboard.parquet")
    for stations, said in (("all", "KBOS, KPIT"), ("KPIT", "KPIT")):
        ran = enter("a", scope=("--stations", stations, "--olas", 1))
        assert f"Replaced the earlier rows of a under OLA 1 at {said}.\n" in ran.err and "keeps rows" not in ran.err
    after = pl.read_parquet(out / "leaderboard.parquet")
    assert after.height == 5 and after.sort("station", "ola", "settings").equals(
        before.sort("station", "ola", "settings")
    )


@pytest.mark.parametrize("edit, flags", [("# edited", ()), ("", ("--param", "at=9"))])
def test_an_entry_of_two_versions_says_so_until_it_is_one(cli, enter, out, tmp_path, edit, flags):
    def texts():
        cli("report")
        return [(out / f"report/leaderboard.{kind}").read_text() for kind in ("html", "md", "tex")]

    enter("a", scope=("--station", "KPIT", "--ola", 3))
    (tmp_path / "level.py").write_text(LEVEL + edit)
    assert "a keeps rows from other source or parameters, under OLA 3 at KPIT." in enter("a", *flags).err
    board = pl.read_parquet(out / "leaderboard.parquet")
    assert compare(board)["versions"].to_list() == [2, 2]
    mixed = "different source or parameters: a."
    pages = texts()
    assert all(mixed in text for text in pages) and mixed in cli(*BASELINES).err
    assert all(digest[:12] in pages[1] for digest in board["source_sha256"])
    assert "a under OLA 3 at KPIT: no parameters" in pages[1] and ("at=9" in pages[1]) == bool(flags)
    assert "keeps rows" not in enter("a", *flags, scope=("--station", "KPIT", "--ola", 3)).err
    assert not any(mixed in text for text in texts())


def test_two_baselines_under_one_name_are_two_versions(cli, out):
    def enter(algorithm, ola):
        return cli("score", "--algorithm", algorithm, "--name", "a", "--station", "KPIT", "--ola", ola).err

    assert "keeps rows" not in enter("static", 1) + enter("static", 3)
    assert "keeps rows from other source or parameters, under OLA 1 at KPIT." in enter("always", 3)


def test_a_damaged_file_is_set_aside(cli, out):
    main = out / "leaderboard.parquet"
    cli(*BASELINES)
    content = main.read_bytes()
    for name, damaged in (("leaderboard-damaged.parquet", content[:-9]), ("leaderboard-damaged-2.parquet", b"")):
        main.write_bytes(damaged)
        assert "is damaged" in cli("report").err
        assert f"set aside as out/{name}" in cli(*BASELINES).err
        assert (out / name).read_bytes() == damaged and main.read_bytes() == content


def test_a_file_that_is_named_loses_nothing(cli, raw, out, tmp_path):
    mine, first_id = tmp_path / "mine.parquet", open_suite(out).id
    pl.DataFrame({"note": ["not scores"]}).write_parquet(mine)
    notes = mine.read_bytes()
    assert "mine-damaged.parquet" in cli(*BASELINES, "--to", mine).err
    assert (tmp_path / "mine-damaged.parquet").read_bytes() == notes
    first = mine.read_bytes()
    ran = cli(*BASELINES, "--sweep", "lambda=0.5", "--to", mine)
    assert ran.code == 2 and "leaves alone" in ran.err
    build(raw, out, seed=1)
    assert f"mine-{first_id}.parquet" in cli(*BASELINES, "--to", mine).err
    assert (tmp_path / f"mine-{first_id}.parquet").read_bytes() == first
    assert not list(out.glob("leaderboard*"))


def test_a_printed_comparison_shows_the_rank_score_and_lead(cli, out):
    cli("baselines", "--olas", 5, "--algorithms", "always", "static", *INLINE)
    table = compare(pl.read_parquet(out / "leaderboard.parquet")).drop_nulls(["rank", "difference"]).head(1)
    cells = [[cell.strip() for cell in line.strip("│").split("┆")] for line in str(table).splitlines() if "┆" in line]
    printed = dict(zip(cells[0], cells[-1], strict=True))
    for name in ("rank", "score", "difference"):
        assert float(printed[name]) == pytest.approx(table[name][0], abs=1e-6)
