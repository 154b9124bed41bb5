"""The archive grows, is rewritten, is cut or fails, between fetches, builds, releases and accidents."""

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
        self.released = set()  # The months of the last release.
        self.is_built = False
        settings = f'runner = "inline"\nstations = ["KPIT"]\nend = "2004-12"\n{archive.toml()}recheck = true\n'
        settings += "[release]\npublish_inputs = true"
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
        if not self.held:
            self.down = set()
            self.fetch()
        assert self.cli("build").code == 0
        self.built, self.is_built = dict(self.held), True

    def release(self):
        if not self.is_built:
            self.build()
        version = f"{self.random.randrange(10**9)}"
        is_complete = not any(self.built.values()) and self.failing <= self.held.keys()
        ran = self.cli("release", version, "--to", "public")
        assert ran.code == (not is_complete)
        if not is_complete:
            ran = self.cli("release", version, "--to", "public", "--allow-incomplete")
            assert "INCOMPLETE" in ran.out
        assert ("KPIT has lost 2004" in ran.err) == bool(self.released - self.built.keys())
        self.released = set(self.built)
        self.releases.append(self.home / "out/releases" / version)
        assert open_suite(self.releases[-1]).complete == is_complete

    def delete_a_release(self):
        if here := [release for release in self.releases if release.parent.name == "releases"]:
            self.releases.remove(release := self.random.choice(here))
            shutil.rmtree(release)

    def move_a_release(self):
        if here := [release for release in self.releases if release.parent.name == "releases"]:
            self.releases.remove(release := self.random.choice(here))
            self.releases.append(release.rename(self.home / f"moved-{release.name}"))

    def wipe_the_raw_folder(self):
        """The suite's inputs go with it, so it is built again before it is next released."""
        shutil.rmtree(self.home / "raw", ignore_errors=True)
        self.held, self.failing, self.is_built = {}, set(), False

    def move_to_a_new_machine(self):
        """Only what was published is left. The first month cannot be fetched at first."""
        self.wipe_the_raw_folder()
        shutil.rmtree(self.home / "out")
        self.releases = [self.home / "public" / release.name.removeprefix("moved-") for release in self.releases]
        self.down = {1}
        self.fetch()
        self.build()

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
    for step in ("grow", "grow", "grow", "fetch", "build", "release"):
        getattr(operator, step)()
    weights = {"grow": 1, "grow_by_a_cut_month": 1, "rewrite": 3, "fail": 1.5, "fetch": 4, "build": 3, "release": 2}
    accidents = ["delete_a_release", "move_a_release", "wipe_the_raw_folder", "move_to_a_new_machine"]
    weights |= dict.fromkeys(accidents, 0.7)
    sequence = operator.random.choices(list(weights), list(weights.values()), k=steps) + accidents[1:]
    operator.random.shuffle(sequence)
    for step in [*sequence, "release"]:
        getattr(operator, step)()
        operator.check()
