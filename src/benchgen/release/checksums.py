"""``SHA256SUMS``, in the form that ``sha256sum -c`` reads."""

import hashlib
import re
from collections.abc import Container
from pathlib import Path

from asos_etl.read.common.names import is_hidden
from benchgen.plumbing.fingerprints import sha256
from benchgen.suite import package
from benchgen.suite.stored import StoredSuite

FILE = "SHA256SUMS"
_LINE = re.compile(r"([0-9a-f]{64})  ((?!.*\.\.)\w[\w./-]*)")


def _files(folder: Path) -> list[str]:
    """The files' relative paths, less those that are hidden or in a hidden folder, like ``.git``."""
    paths = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return sorted(path for path in paths if not is_hidden(path))


def write(folder: Path) -> None:
    lines = [f"{sha256(folder / path)}  {path}\n" for path in _files(folder)]
    (folder / FILE).write_bytes("".join(lines).encode())


def listed(content: bytes) -> dict[str, str]:
    """Each path's hash. A line that cannot be read is left out."""
    matches = (_LINE.fullmatch(line) for line in content.decode(errors="replace").splitlines())
    return {match[2]: match[1] for match in matches if match}


def damaged_files(release: StoredSuite, only: Container[str] | None = None) -> list[str]:
    """Those of its data files and data package that are missing, or no longer have their hashes."""
    sums = listed(release.store.read(FILE) or b"")
    damaged = []
    for path, digest in ({package.FILE: sums.get(package.FILE)} | release.hashes).items():
        if only is not None and path not in only:
            continue
        content = release.store.read(path)
        if content is None or hashlib.sha256(content).hexdigest() != digest:
            damaged.append(path)
    return damaged


def problems(suite: StoredSuite) -> list[str]:
    """What is wrong with the list of files. The data files themselves are checked against the data package."""
    content = suite.store.read(FILE)
    if content is None and suite.version:
        return [f"{FILE}: the file is missing."]
    sums = suite.hashes if content is None else listed(content)
    found = []
    if content is not None:
        if len(sums) != content.count(b"\n") or not content.endswith(b"\n"):
            found.append(f"{FILE}: a line is damaged.")
        found += [f"{FILE}: {path} is not listed." for path in (*suite.hashes, package.FILE) if path not in sums]
        for path, digest in sums.items():
            if path in suite.hashes:
                if digest != suite.hashes[path]:
                    found.append(f"{path}: {FILE} and {package.FILE} give different hashes.")
            elif (other := suite.store.read(path)) is None:
                found.append(f"{path}: the file is missing.")
            elif hashlib.sha256(other).hexdigest() != digest:
                found.append(f"{path}: its SHA-256 is not the one in {FILE}.")
    if suite.store.folder:
        known = {*sums, *suite.hashes, FILE, package.FILE}
        strangers = [path for path in _files(suite.store.folder) if path not in known]
        found += [f"{path}: the file is not part of the suite." for path in strangers]
    return found
