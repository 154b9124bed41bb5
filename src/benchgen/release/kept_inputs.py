"""The raw files that releases were built from. They lie in ``releases/inputs`` by hash, and nothing deletes them."""

from collections.abc import Iterable
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.plumbing.fingerprints import sha256
from benchgen.plumbing.wording import some
from benchgen.suite import package
from benchgen.suite.package import KEPT_INPUTS, Input

FOLDER = "inputs"  # Beside the releases, both in the output folder and where they are published.


class KeptInputs:
    """The inputs that an output folder keeps, and the raw folder that they come from."""

    def __init__(self, out: Path, raw: Path) -> None:
        self._raw = raw
        self._folder = out / "releases" / FOLDER
        self._replaced = out / "cache" / "replaced"
        self._of_version_0_4 = raw / KEPT_INPUTS

    def find(self, source: Input) -> Path | None:
        """A file that has this input's content, whether it is kept or still in the raw folder."""
        by_hash = [folder / source.sha256 for folder in (self._folder, self._replaced, self._of_version_0_4)]
        return next((path for path in (*by_hash, self._raw / source.path) if is_copy_of(path, source)), None)

    def files(self, inputs: Iterable[Input]) -> dict[str, Path]:
        """The file of each input, by its hash, in order to publish them. Raises if any is lost."""
        found = {source.sha256: (source, self.find(source)) for source in inputs}
        if lost := [source.path for source, path in found.values() if path is None]:
            raise InputError(
                f"publish_inputs is set, but {some(lost)} cannot be published: neither {self._folder} nor {self._raw} "
                "has them as the suite was built from them. Put them back, or build again."
            )
        return {digest: path for digest, (_, path) in found.items() if path}

    def keep(self, inputs: Iterable[Input]) -> list[str]:
        """Keep these inputs, mending any kept copy that is damaged. Returns the paths of those that are lost."""
        lost = []
        for source in inputs:
            if path := self.find(source):
                self._add(path, source.sha256)
            else:
                lost.append(source.path)
        return lost

    def take_over(self, inputs_of_releases: Iterable[Input]) -> None:
        """Keep what is left of the inputs of releases that earlier versions made.

        Version 0.4 kept them in the raw folder. They are left there too, since another output folder may need them.
        """
        kept = {path.name for path in self._folder.glob("*")}
        for path in self._of_version_0_4.glob("[!.]*"):
            if path.is_file() and path.name not in kept:
                self._add(path, path.name)
        self.keep({source.sha256: source for source in inputs_of_releases if source.sha256 not in kept}.values())

    def set_aside(self, path: Path, inputs_of_suite: Iterable[Input]) -> None:
        """Save a raw file that a fetch is about to replace, since the suite may yet be released as it is."""
        name = path.relative_to(self._raw).as_posix()
        for source in inputs_of_suite:
            if source.path == name and is_copy_of(path, source):
                _link_or_copy(path, self._replaced / source.sha256)

    def tidy(self, inputs_of_suite: Iterable[Input]) -> None:
        """Drop from the cache the files that were set aside for an earlier suite."""
        needed = {source.sha256 for source in inputs_of_suite}
        for path in self._replaced.glob("*"):
            if path.name not in needed:
                path.unlink()

    def _add(self, path: Path, digest: str) -> None:
        if (self._folder / package.FILE).exists():
            raise InputError(f"{self._folder} is a release, and inputs are kept under that name. Rename it.")
        if path != self._folder / digest:
            _link_or_copy(path, self._folder / digest)


def is_copy_of(path: Path, source: Input) -> bool:
    return path.is_file() and path.stat().st_size == source.bytes and sha256(path) == source.sha256


def _link_or_copy(path: Path, target: Path) -> None:
    with atomic.new_file(target) as aside:
        aside.unlink(missing_ok=True)  # One that a killed process left may be a link to a raw file.
        atomic.link_or_copy(path.resolve(), aside)
