"""Classes of day, and the years that are generated from them."""

import json
from collections import Counter
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.stats import wasserstein_distance

from asos_bench.pipeline import from_minutes
from asos_etl import times
from asos_etl.synth.prices import synthetic_price_file
from benchgen import open_suite
from benchgen.making import generated_suite
from benchgen.model.days import classify_days
from benchgen.model.generated import joined_minutes
from benchgen.model.harvester import Harvester
from benchgen.report import day_classes, day_transitions
from benchgen.report.prices import markets_of
from benchgen.scoring import score, train
from benchgen.stats.likeness import likeness

from samples import build, digests, needs_real_data


def minutes_of(wind, first=0, gaps=0):
    frame = pl.DataFrame({"time_local": times.every_minute(first, len(wind)), "wind_knots": wind, "gap_minutes": gaps})
    return frame.with_columns(gust_knots=pl.col("wind_knots") + 2)


def test_days_by_hand():
    """After a part day: calm; rated power; the two by turns; and a day with over a tenth in a long gap."""
    wind = [0] * 10 + [0] * 1440 + [30] * 1440 + [0, 30] * 720 + [10] * 1440
    days = classify_days(minutes_of(wind, -10, [0] * (len(wind) - 145) + [145] * 145), Harvester())
    assert days.select("date", "capacity_factor", "persistence", "day_class").rows() == [
        (date(1970, 1, 1), 0, 1, "low, steady"),
        (date(1970, 1, 2), 1, 1439 / 1440, "high, mixed"),
        (date(1970, 1, 3), 0.5, 0, "middle, changeable"),
    ]


def test_transitions_agree_with_plain_python(synthetic):
    suite = open_suite(synthetic / "out")
    classes = dict(day_classes(suite, "kpit").select("date", "day_class").rows())
    expected = Counter()
    for day, name in classes.items():
        if before := classes.get(day - timedelta(days=1)):
            expected.update(((day.month + offset - 1) % 12 + 1, before, name) for offset in (-1, 0, 1))
    table = day_transitions(suite, "KPIT")
    assert {row[:3]: row[3] for row in table.rows() if row[3]} == expected
    sums = table.drop_nulls().group_by("month", "from_class").agg(pl.col("probability").sum())
    assert sums["probability"].to_numpy() == pytest.approx(1)


def test_ksi_and_over():
    """Two samples with nothing in common, and a limit of 0.163."""
    assert likeness(np.zeros(100), np.ones(7)) == pytest.approx((100 / 0.163, 100 * 0.837 / 0.163))
    first, second = np.random.default_rng(0).normal(size=(2, 400))
    span = np.ptp([first, second])
    assert likeness(first, second) == pytest.approx((100 * wasserstein_distance(first, second) / 0.0815 / span, 0))


def test_the_seam_is_smooth():
    joined = joined_minutes(minutes_of([4] * 1440 + [20] * 1440), pl.DataFrame({"row": [1440, 0]}), 0)
    wind = joined["wind_knots"]
    assert (wind[1440], wind.diff().abs().max()) == (20, 1) and set(wind[1500:]) == {4}
    assert (joined["gust_knots"] == wind + 2).all()


def test_a_short_source_is_refused(cli, synthetic, tmp_path):
    ran = cli("resample", "more", "--suite", synthetic / "out/suite")
    assert ran.code == 1 and "0 of them from" in ran.err and "needs 45 in every three months" in ran.err
    assert not (tmp_path / "more").exists()


def test_every_command_opens_generated_years(cli, tmp_path):
    cli("synth", "raw", "--stations", "KPIT", "--start", "2013-01", "--end", "2014-01")
    (tmp_path / "raw/prices.csv").write_bytes(synthetic_price_file(2013, 0))
    build(tmp_path / "raw", tmp_path / "out", test_from=date(2014, 1, 1))
    ran = cli("resample", "more", "--years", 1)
    assert ran.code == 0 and "KSI" in ran.out and "SYNTHETIC" in ran.out
    first = digests(tmp_path / "more/suite")
    cli("resample", "more", "--years", 1, "--seed", 1)
    assert digests(tmp_path / "more/suite") != first
    cli("resample", "more", "--years", 1)
    assert digests(tmp_path / "more/suite") == first
    for folder in ("out", "out/suite"):
        assert "Choose another folder" in cli("resample", folder).err
    assert "does not hold generated years" in cli("resample", "out", "--suite", "more").err

    source, more = open_suite("out"), open_suite("more")
    assert (
        more.table("stations").collect()["sonic_from"].to_list()
        == [more.provenance.settings.info("KPIT").sonic_from]
        == [None]
    )

    for table in ("membership", "windy_thresholds"):
        assert more.rows(table, "KPIT").equals(source.rows(table, "KPIT"))

    def days_of(suite, minutes):
        day = pl.col("time_local").dt.date()
        wind = minutes.filter(pl.col("time_local").dt.hour() > 0).group_by(day).agg("wind_knots").collect()
        prices = suite.prices("KPIT").group_by(day).agg("price_per_kwh")
        return {(tuple(x), tuple(y)) for _, x, y in wind.join(prices, "time_local").rows()}

    drawn = days_of(more, more.testing())
    assert len(drawn) > 70 and drawn <= days_of(source, source.training())
    assert not drawn & days_of(more, more.training())
    assert [market.name for market in markets_of(more)] == ["KPIT"]

    one_run = ("--suite", "more", "--station", "KPIT", "--ola", 4, "--json")
    assert json.loads(cli("score", *one_run, "--algorithm", "static").out)["synthetic"]
    for line in (
        ("verify", "more"),
        ("baselines", "--suite", "more", "--olas", 5, "--algorithms", "static", "--runner", "inline"),
        ("report", "--suite", "more"),
        ("export", "old", "--suite", "more"),
        ("release", "1.0.0", "--out", "more", "--allow-synthetic"),
    ):
        ran = cli(*line)
        assert ran.code == 0, ran.err
    assert (tmp_path / "more/leaderboard.parquet").exists()
    for name in ("report/KPIT.html", "report/index.html", "releases/1.0.0/DATASHEET.md"):
        text = (tmp_path / "more" / name).read_text()
        assert "SYNTHETIC" in text and f"drawn from the training of suite {source.id}" in text


def test_the_price_figures(synthetic):
    suite = open_suite(synthetic / "out")
    (market,) = markets_of(suite)
    hours = suite.table("prices").collect().rows()
    at_nine = [price for time, price in hours if time.hour == 9]
    assert market.by_hour["mean"][9] == pytest.approx(1000 * sum(at_nine) / len(at_nine))
    in_2014 = [price < 0 for time, price in hours if time.year == 2014]
    assert 0 < market.by_year.filter(year=2014)["negative"].item() == sum(in_2014) / len(in_2014)


@needs_real_data
@pytest.mark.filterwarnings("ignore:.*does not count")
@pytest.mark.slow
def test_twenty_years_are_like_their_real_source(strict_dallas, tmp_path):
    source = open_suite(strict_dallas)
    made = generated_suite.write(generated_suite.plan(source, ["KDAL"], tmp_path, 20, 0), from_minutes)["KDAL"]
    suite = open_suite(tmp_path)
    assert suite.synthetic and not source.synthetic and made.likeness.over_percent < 1

    def figures(suite, partitions):
        minutes = pl.concat([suite.minutes(x, "KDAL") for x in partitions], how="diagonal")
        wind = pl.when(pl.col("source") != "unknown").then("wind_knots")
        daily = minutes.group_by(pl.col("time_local").dt.date()).agg(
            mean=pl.when(wind.count() > 1296).then(wind.mean())
        )
        follows = daily.sort("time_local").select(pl.corr("mean", pl.col("mean").shift())).collect().item()
        energy = suite.table("energy").filter(pl.col("partition").is_in(partitions)).collect()
        sigma = minutes.select(wind.diff().std()).collect().item()
        return energy["permanent_kwh"].sum() / energy["counted_minutes"].sum(), follows, sigma

    before, after = figures(source, ["training"]), figures(suite, ["training", "testing"])
    static = train("static", source, "KDAL", 3)
    real, drawn = score(static, source, "KDAL", 3, partition="training"), score(static, suite, "KDAL", 3)
    assert after[0] == pytest.approx(before[0], rel=0.05)
    assert after[1] == pytest.approx(before[1], abs=0.1)
    assert after[2] == pytest.approx(before[2], rel=0.1)
    assert drawn.compliant and drawn.score == pytest.approx(real.score, abs=0.03)

    def cycle(minutes, by):
        known = minutes.filter(pl.col("source") != "unknown")
        return known.group_by(by).agg(pl.col("wind_knots").mean()).sort("time_local").collect()["wind_knots"]

    generated = pl.concat([suite.training("KDAL"), suite.testing("KDAL")], how="diagonal")
    for by in (pl.col("time_local").dt.hour(), pl.col("time_local").dt.month()):
        assert np.corrcoef(cycle(source.training("KDAL"), by), cycle(generated, by))[0, 1] > 0.85
