"""The archive grows, is rewritten, is cut or fails, between fetches, builds and releases."""

import json
import random
import shutil

import pytest

from benchgen import open_suite

from samples import month


class Operator:
    """Runs the commands, and works out apart from the product what they should say."""

    def __init__(self, cli, archive, home, seed):
        self.cli, self.archive, self.home, self.random = cli, archive, home, random.Random(seed)
        self.at_archive = {}  # By month: its content, and whether that is cut.
        self.down = set()
        self.held, self.built = {}, {}  # By month: whether the copy is cut.
        self.failing = set()
        self.releases = []
        settings = f'runner = "inline"\nstations = ["KPIT"]\nend = "2004-12"\n{archive.toml()}recheck = true'
        (home / "asos-bench.toml").write_text(settings.replace("retries = 2", "retries = 0"))

    def _content(self, number):
        return month(number=number, days=1, seed=self.random.randrange(10**6))

    def grow(self):
        number = min(len(self.at_archive) + 1, 12)
        self.at_archive[number] = self._content(number), False

    def grow_by_a_cut_month(self):
        if (number := len(self.at_archive) + 1) <= 12:
            self.at_archive[number] = self._content(number)[:-4000], True

    def rewrite(self):
        cut = [number for number, (_, is_cut) in self.at_archive.items() if is_cut]
        number = self.random.choice(cut or list(self.at_archive))
        self.at_archive[number] = self._content(number), False

    def fail(self):
        self.down.add(self.random.choice(list(self.at_archive)))

    def fetch(self):
        for number, (content, is_cut) in self.at_archive.items():
            path = f"/new/KPIT2004{number:02}"
            self.archive.files[path] = content
            self.archive.first[path] = [(500, {}, b"")] * (number in self.down)
            if number not in self.down:
                self.held[number] = is_cut
        self.failing, self.down = self.down, set()
        assert self.cli("fetch").code == bool(self.failing)

    def build(self):
        assert self.cli("build").code == 0
        self.built = dict(self.held)

    def release(self):
        version = f"{self.random.randrange(10**9)}"
        is_complete = not any(self.built.values()) and self.failing <= self.held.keys()
        assert self.cli("release", version).code == (not is_complete)
        if not is_complete:
            assert "INCOMPLETE" in self.cli("release", version, "--allow-incomplete").out
        self.releases.append(self.home / "out/releases" / version)
        assert open_suite(self.releases[-1]).complete == is_complete

    def delete_a_release(self):
        if self.releases:
            shutil.rmtree(self.releases.pop(self.random.randrange(len(self.releases))))

    def check(self):
        for release in self.releases:
            assert self.cli("verify", release).code == 0
            assert self.cli("reproduce", release).code == 0
        troubled = self.failing | {number for number, is_cut in self.built.items() if is_cut}
        ran = self.cli("status", "--json")
        assert {x["subject"] for x in json.loads(ran.out)["problems"]} == {f"KPIT 2004-{x:02}" for x in troubled}
        assert ran.code == bool(troubled)


@pytest.mark.parametrize(("seed", "steps"), [(0, 8), *(pytest.param(x, 30, marks=pytest.mark.slow) for x in (1, 2, 3))])
def test_every_release_verifies_and_reproduces_and_status_is_right(cli, archive, tmp_path, seed, steps):
    operator = Operator(cli, archive, tmp_path, seed)
    for step in ("grow", "grow", "fetch", "build", "release"):
        getattr(operator, step)()
    weights = {"grow": 1, "grow_by_a_cut_month": 1, "rewrite": 3, "fail": 1.5, "fetch": 4, "build": 3, "release": 2}
    weights["delete_a_release"] = 1
    for step in operator.random.choices(list(weights), list(weights.values()), k=steps):
        getattr(operator, step)()
        operator.check()
