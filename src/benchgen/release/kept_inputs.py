"""The raw files that releases were built from, kept by their hashes so that a later fetch cannot destroy them.

They lie in a hidden folder of the raw folder, since a hard link takes no room but cannot leave its disk. Several output
folders may share one raw folder. So each release has a *claim* there, which lists its inputs' hashes, and a file is
kept while any claim lists it.
"""

import contextlib
from functools import cached_property
from pathlib import Path

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.plumbing.fingerprints import fingerprint, sha256
from benchgen.plumbing.wording import some
from benchgen.release import index
from benchgen.suite.opening import open_stored
from benchgen.suite.package import KEPT_INPUTS, Input
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite


class KeptInputs:
    def __init__(self, raw: Path) -> None:
        self._raw = raw
        self._folder = raw / KEPT_INPUTS
        self._claims = self._folder / "claims"

    def path_of(self, source: Input) -> Path:
        return self._folder / source.sha256

    def update(self, out: Path) -> list[str]:
        """Keep the inputs of each release under ``out``, and let go of those of deleted ones. Returns warnings.

        The suite has a claim too, since it may be released after a fetch has replaced one of its inputs.
        """
        if not self._raw.is_dir():
            raise InputError("There is no such folder. Name the one that the suite was built from with --raw.")
        with contextlib.suppress(InputError):
            suite = open_stored(out / "suite")
            _write_claim(self._claims / f"suite-{fingerprint(out.resolve())}", suite.provenance.inputs)
        warnings = []
        for entry in index.read_index(Store(out / "releases")):
            folder = out / "releases" / entry["version"]
            claim = self._claim_of(entry["version"], entry["created"])
            if not folder.exists():
                claim.unlink(missing_ok=True)
            elif not claim.exists():
                warnings += self._keep(open_stored(folder), claim)
        for path in self._folder.glob("*"):
            if path.is_file() and path.name not in self._claimed:
                path.unlink()
        return warnings

    def keep_for_good(self, release: StoredSuite) -> None:
        """Keep a release's inputs for ever. It is for one that is published, and so may outlast its folder here."""
        claim = self._claim_of(str(release.version), release.package["created"])
        _write_claim(claim.with_name(f"published-{claim.name}"), release.provenance.inputs)

    def keep_if_claimed(self, path: Path) -> None:
        """Keep a raw file that is about to be replaced, if a release needs it."""
        if self._claimed and path.is_file() and (digest := sha256(path)) in self._claimed:
            with atomic.new_file(self._folder / digest) as aside:
                atomic.link_or_copy(path.resolve(), aside)

    @cached_property
    def _claimed(self) -> set[str]:
        return {digest for claim in self._claims.glob("[!.]*") for digest in claim.read_text(errors="replace").split()}

    def _claim_of(self, version: str, created: str) -> Path:
        return self._claims / f"{version}-{fingerprint(created)}"

    def _keep(self, release: StoredSuite, claim: Path) -> list[str]:
        inputs = release.provenance.inputs
        self._folder.mkdir(exist_ok=True)
        lost = [source.path for source in inputs if not self._link(source)]
        _write_claim(claim, inputs)
        if not lost:
            return []
        return [
            f"{release.location} was built from files that are not in {self._raw}, or have changed since, so they are "
            f"not kept for reproduce: {some(lost)}. If they are in another folder, name it with --raw."
        ]

    def _link(self, source: Input) -> bool:
        """Keep an input. Returns False if it is neither kept already nor in the raw folder."""
        kept, path = self.path_of(source), self._raw / source.path
        if kept.exists():
            return True
        if not path.is_file() or sha256(path) != source.sha256:
            return False
        with contextlib.suppress(OSError):  # On a disk without hard links, it is copied when a fetch replaces it.
            kept.hardlink_to(path.resolve())
        return True


def _write_claim(claim: Path, inputs: list[Input]) -> None:
    atomic.write_bytes(claim, "".join(f"{source.sha256}\n" for source in inputs).encode())
