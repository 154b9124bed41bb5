"""Finding the 2019-format files in a folder or a zip, at any depth, and reading them in place."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import sources, text
from asos_etl.read.common.names import is_hidden
from asos_etl.read.common.sheet import read_text
from benchgen.plumbing.fingerprints import stamp
from benchgen.suite.legacy import names

_ENCRYPTED = 0x1  # A bit of a member's flags.
# Minutes shrink about sixfold in a zip. A large member that has shrunk far more is not data.
_MOST_SHRINKING = 200
_LARGE_BYTES = 32 * 2**20


@dataclass(frozen=True)
class File:
    """A file in the folder or zip at ``home``. ``inside`` is its path there, and a zip's file has a ``member``."""

    home: Path
    inside: str
    member: zipfile.ZipInfo | None = None

    def __str__(self) -> str:
        return str(self.home / self.inside)

    @property
    def name(self) -> str:
        return self.inside.rpartition("/")[2]

    def stamp(self) -> list[int]:
        """Numbers that change when the file does."""
        return [self.member.file_size, self.member.CRC] if self.member else stamp(self.home / self.inside)

    def read_text(self) -> str:
        with self._opened() as stream:
            return read_text(stream, str(self))

    def pieces(self, limit: int) -> Iterator[str]:
        """A large file's text, in pieces of whole lines."""
        with self._opened() as stream:
            yield from text.decoded(text.chunks(stream, str(self)), str(self), limit)

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack, sources.damage_named(str(self)):
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(self.home))
                stream = stack.enter_context(self._member_of(archive, self.member))
            else:
                stream = stack.enter_context((self.home / self.inside).open("rb"))
            yield sources.unpacked(stream)

    def _member_of(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
        if member.flag_bits & _ENCRYPTED:
            raise InputError(f"{self} is encrypted. Unpack the zip with its password, and give the folder.")
        if member.file_size > max(_LARGE_BYTES, _MOST_SHRINKING * member.compress_size):
            raise InputError(
                f"{self} would unpack from {member.compress_size:,} bytes to {member.file_size:,}, as no real data "
                "does. It may be a zip bomb. Get the zip again from its publisher."
            )
        if member.header_offset < 0:
            raise zipfile.BadZipFile("a part of the zip is missing")
        try:
            return archive.open(member)
        except (NotImplementedError, UnicodeDecodeError) as error:
            raise InputError(
                f"{self} cannot be read in place ({error}). Unpack the zip, and give the folder."
            ) from None


# The files of each kind, by station, or by name if they belong to none.
Found: TypeAlias = dict[str, dict[str, File]]


def in_folder(folder: Path) -> list[File]:
    return [File(folder, inside) for inside in sources.walk(folder) if not is_hidden(inside)]


def in_zip(path: Path) -> list[File]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise InputError(f"{path} is not a whole zip: it is truncated or damaged. Download it again.") from None
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise InputError(f"{path} has more than the limit of {limits.ARCHIVE_MEMBERS:,} members. Split it.")
    # Some Windows programs part a member's folders with backslashes.
    files = [File(path, member.filename.replace("\\", "/").lstrip("/"), member) for member in members]
    return sorted((file for file in files if not is_hidden(file.inside)), key=lambda file: file.inside)


def recognise(files: list[File]) -> Found:
    """Sort files into their kinds by their names. Any other file is passed over."""
    found: Found = {kind: {} for kind in names.READ_PATTERNS}
    for file in files:
        for kind, pattern in names.READ_PATTERNS.items():
            if match := pattern.fullmatch(file.name):
                key = match["station"].upper().rjust(4, "K") if "station" in pattern.groupindex else file.name
                other = found[kind].setdefault(key, file)
                is_its_gzip = file.inside == f"{other.inside}.gz"
                if other is not file and not is_its_gzip:
                    raise InputError(
                        f"{file.home} has two {kind} files for {key}: {other.inside} and {file.inside}. Keep one."
                    )
    return found


def stations_of(found: Found) -> list[str]:
    return sorted({*found["training"], *found["testing"], *found["membership"]})
