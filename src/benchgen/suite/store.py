"""A folder on disk or at a URL, through fsspec."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from asos_etl.errors import InputError
from asos_etl.plumbing import atomic
from benchgen.suite.bucket import Bucket

CONNECT_SECONDS = 30
STALL_SECONDS = 120
_S3 = ("s3", "s3a")
_CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".csv": "text/csv; charset=utf-8",
    ".md": "text/plain; charset=utf-8",
    ".txt": "text/plain; charset=utf-8",
    "": "text/plain; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".parquet": "application/vnd.apache.parquet",
}


def _settings(scheme: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """What fsspec is told. The user's options win."""
    settings = {"use_listings_cache": False, **options}
    if scheme in _S3:
        # Otherwise s3fs starts with a HEAD request, whose refusal gives no reason.
        settings.setdefault("max_concurrency", 1)
    if scheme in ("http", "https"):
        from aiohttp import ClientTimeout

        timeout = ClientTimeout(total=None, sock_connect=CONNECT_SECONDS, sock_read=STALL_SECONDS)
        chosen = options.get("client_kwargs") or {}
        settings["client_kwargs"] = {"trust_env": True, "timeout": timeout, **chosen}
    return settings


class Store:
    def __init__(self, location: str | Path, options: Mapping[str, Any] | None = None) -> None:
        self.location = str(location)
        self.folder: Path | None = None
        self._files: Any = None
        self._bucket: Bucket | None = None
        self._root = ""
        self._scheme = self.location.partition("://")[0]
        if not re.match(r"\w[\w+]+://", self.location):
            self.folder = Path(location).expanduser().absolute()
            return
        import fsspec

        try:
            settings = _settings(self._scheme, options or {})
            self._files, self._root = fsspec.url_to_fs(self.location, **settings)
        except (ImportError, ValueError) as error:
            remedy = " Install the s3 extra of asos-bench." if self.location.startswith("s3") else ""
            raise InputError(f"{location} cannot be opened: {error}.{remedy}") from error
        if self.location.startswith("file://"):
            self.folder = Path(self._root)
        if self._scheme in _S3:
            self._bucket = Bucket(self._files, self._root)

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
            cause = str(error).rstrip(".") or type(error).__name__
            raise InputError(f"{self.name(path)}: {cause}.{remedy}") from error

    def read(self, path: str) -> bytes | None:
        """A file's content, or None if there is no such file."""
        with self._errors_named(path):
            try:
                if self.folder:
                    return (self.folder / path).read_bytes()
                if self._bucket:
                    return self._bucket.read(path)
                return bytes(self._files.cat_file(self._at(path)))
            except (FileNotFoundError, NotADirectoryError):
                return None

    def write(self, path: str, content: bytes) -> None:
        """Write a file.

        Readers see all of the content or none: object stores promise that, and a folder gets a rename.
        """
        content_type = _CONTENT_TYPES.get(PurePosixPath(path).suffix, "application/octet-stream")
        with self._errors_named(path):
            if self.folder:
                atomic.write_bytes(self.folder / path, content)
            elif self._bucket:
                self._bucket.write(path, content, content_type)
            elif self._scheme in ("gs", "gcs"):
                self._files.pipe_file(self._at(path), content, content_type=content_type)
            else:
                parent = self._at(path).rpartition("/")[0]
                self._files.makedirs(parent, exist_ok=True)
                self._files.pipe_file(self._at(path), content)
