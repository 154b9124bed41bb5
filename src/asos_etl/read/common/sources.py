"""Walking a folder, and opening plain files, compressed files and archives in place."""

import bz2
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from isal import igzip, isal_zlib

from asos_etl.errors import InputError
from asos_etl.plumbing import limits
from asos_etl.read.common import names, text, workbook

_DAMAGE: tuple[Any, ...] = (
    EOFError,
    zlib.error,
    isal_zlib.error,
    OSError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_MANY_MEMBERS = 5000
_TAR_EXTENSIONS = (tarfile.XHDTYPE, tarfile.XGLTYPE, tarfile.GNUTYPE_LONGNAME, tarfile.GNUTYPE_LONGLINK)
# Rewinding a member of a compressed archive unpacks the archive again, so one up to this size is held in memory.
_HELD_BYTES = 8 * text.CHUNK_BYTES


def walk(folder: Path, leave_out: Path | None = None) -> list[str]:
    """The relative path of every file at any depth, sorted. A hidden folder is listed, not entered."""
    found: list[str] = []
    seen = {leave_out.resolve()} if leave_out else set()

    def visit(directory: Path, prefix: str) -> None:
        seen.add(directory.resolve())
        for entry in sorted(os.scandir(directory), key=lambda entry: entry.name):
            if entry.is_dir() and not names.is_hidden(entry.name):
                if Path(entry.path).resolve() not in seen:
                    visit(Path(entry.path), f"{prefix}{entry.name}/")
            elif entry.is_dir() or entry.is_file() or entry.is_symlink():
                found.append(prefix + entry.name)

    visit(folder, "")
    return found


def printable(name: str) -> str:
    """A file name that can be written as UTF-8, whatever bytes it has on disk."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


@dataclass(frozen=True)
class Origin:
    """A plain file, or the member ``inside`` an archive. ``path`` is under the raw folder."""

    path: str
    inside: str = ""

    @property
    def name(self) -> str:
        """Its name, as messages and the ``dropped`` table give it."""
        file = printable(self.path)
        return f"{file}/{self.inside}" if self.inside else file


@contextmanager
def damage_named(name: str) -> Iterator[None]:
    """Turn a decompressor's complaint into an error that names the file."""
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise
        raise InputError(f"{name} is truncated or damaged ({error}). Download it again, or remove it.") from error


def unpacked(stream: IO[bytes]) -> IO[bytes]:
    """A seekable stream's content, through gzip, bzip2 or xz if its first bytes call for that."""
    magic = stream.read(6)
    stream.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], igzip.IGzipFile(fileobj=stream))  # type: ignore[no-untyped-call]
    if magic.startswith(b"BZh") and magic[4:6] == b"1A":
        return bz2.BZ2File(stream)
    if magic == b"\xfd7zXZ\0":
        return lzma.LZMAFile(stream)
    return stream


def _archive_kind(stream: IO[bytes]) -> str | None:
    head = unpacked(stream).read(512)
    stream.seek(0)
    if head.startswith(_ZIP_MAGIC):
        return "zip"
    if head[257:262] == b"ustar":
        return "tar"
    return None


class Member(NamedTuple):
    """One member of an archive, or a plain file.

    Unless it is ``held`` in memory, ``content`` is good only until the next member is asked for.
    """

    inside: str
    content: IO[bytes]
    held: bool


def members(stream: IO[bytes], name: str, only: Container[str] | None = None) -> Iterator[Member]:
    """Each member of an archive, by its path inside, or else the file itself as ``""``. All come unpacked.

    ``name`` is for messages. With ``only``, an archive's other members are passed over unread.
    """
    with damage_named(name):
        kind = None if workbook.kind_of(stream, name) else _archive_kind(stream)
        if kind is None:
            if stream.seek(0, os.SEEK_END) > limits.FILE_BYTES:
                raise text.too_large(name, limits.FILE_BYTES)
            stream.seek(0)
            yield Member("", unpacked(stream), held=False)
            return
        entries = _zipped(stream, name) if kind == "zip" else _tarred(stream, name)
        for member, content, size in entries:
            inside = printable(member.removeprefix("./"))
            if only is not None and inside not in only:
                continue
            if size > limits.FILE_BYTES:
                raise text.too_large(f"{name}/{member}", limits.FILE_BYTES)
            if held := size <= _HELD_BYTES:
                content = io.BytesIO(content.read())
            if not names.skipped_by_name(inside) and not inside.lower().endswith((*workbook.SUFFIXES, ".docx")):
                if _archive_kind(content):
                    raise InputError(f"{name}/{inside} is an archive inside an archive. Unpack the outer one.")
                content = unpacked(content)
            yield Member(inside, content, held)


def _zipped(stream: IO[bytes], name: str) -> Iterator[tuple[str, IO[bytes], int]]:
    with zipfile.ZipFile(unpacked(stream)) as archive:
        _check_count(len(archive.infolist()), name)
        for info in archive.infolist():
            if info.is_dir():
                continue
            try:
                content = archive.open(info)
            except RuntimeError as error:
                raise InputError(f"{name}/{info.filename} cannot be read in place ({error}). Unpack it.") from error
            yield info.filename, content, info.file_size


def _check_count(members: int, name: str) -> None:
    if members > limits.ARCHIVE_MEMBERS:
        raise InputError(f"{name} has more than the limit of {limits.ARCHIVE_MEMBERS:,} members. Split it.")


def _count_to_the_limit(source: IO[bytes]) -> int:
    """Count a tar's members from its headers alone. This is twenty times as quick as ``tarfile``."""
    position = source.tell()
    source.seek(0)
    count = 0
    with suppress(ValueError):  # At the end mark, or at a header that is left for ``tarfile`` to judge.
        while count <= limits.ARCHIVE_MEMBERS:
            header = source.read(tarfile.BLOCKSIZE)
            size = int(header[124:136].strip(b"\0 "), 8)
            count += header[156:157] not in _TAR_EXTENSIONS
            if size > 0:
                source.seek(size + -size % tarfile.BLOCKSIZE, os.SEEK_CUR)
    source.seek(position)
    return count


def _tarred(stream: IO[bytes], name: str) -> Iterator[tuple[str, IO[bytes], int]]:
    source = unpacked(stream)
    with tarfile.open(fileobj=source, mode="r:") as archive:
        for count, info in enumerate(archive, 1):
            # A tar has no index. Counting means unpacking it twice, so only one with many members is counted ahead.
            _check_count(_count_to_the_limit(source) if count == _MANY_MEMBERS else count, name)
            if info.isfile():
                yield info.name, cast(IO[bytes], archive.extractfile(info)), info.size
    # tarfile takes a cut between members for the end, and stops before gzip's checksum.
    if len(source.read(text.CHUNK_BYTES)) < tarfile.BLOCKSIZE:
        raise EOFError("the archive has no end mark")
