"""A folder on disk or at a URL, through fsspec."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic


class Store:
    def __init__(self, location: str | Path, options: Mapping[str, Any] | None = None) -> None:
        self.location = str(location)
        self.folder: Path | None = None
        self._files: Any = None
        self._root = ""
        if not re.match(r"\w[\w+]+://", self.location):
            self.folder = Path(location).expanduser().absolute()
            return
        import fsspec

        settings = {"use_listings_cache": False, **(options or {})}
        try:
            self._files, self._root = fsspec.url_to_fs(self.location, **settings)
        except (ImportError, ValueError) as error:
            remedy = " Install the s3 extra of asos-bench." if self.location.startswith("s3") else ""
            raise InputError(f"{location} cannot be opened: {error}.{remedy}") from error
        if self.location.startswith("file://"):
            self.folder = Path(self._root)

    def name(self, path: str) -> str:
        return f"{self.location.rstrip('/')}/{path}"

    def _at(self, path: str) -> str:
        return f"{self._root.rstrip('/')}/{path}"

    @contextmanager
    def _errors_named(self, path: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Each fsspec back end raises its own kinds.
            remedy = "" if self.folder else " Check the address, the network and the credentials."
            raise InputError(f"{self.name(path)}: {str(error) or type(error).__name__}.{remedy}") from error

    def read(self, path: str) -> bytes | None:
        """A file's content, or None if there is no such file."""
        with self._errors_named(path):
            try:
                return (self.folder / path).read_bytes() if self.folder else self._files.cat_file(self._at(path))
            except (FileNotFoundError, NotADirectoryError):
                return None

    def write(self, path: str, content: bytes) -> None:
        """Readers see all of the content or none: object stores promise that, and a folder gets a rename."""
        with self._errors_named(path):
            if self.folder:
                atomic.write_bytes(self.folder / path, content)
            else:
                self._files.pipe_file(self._at(path), content)
