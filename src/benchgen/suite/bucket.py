"""Reading and writing S3 with whatever rights the user has, which may be none.

Without s3:ListBucket, S3 answers 403 for a missing key just as for a forbidden one. Publishing must go on after that
answer, so from then on S3 is asked to refuse any write that would replace a file which was not read.
"""

import re
from contextlib import suppress
from typing import Any

_IDENTITY_OPTIONS = {"anon", "key", "secret", "token", "username", "password", "profile", "session"}
_CREDENTIAL_TROUBLE = re.compile("Credential|Token|Profile|SSO|Login|AccessKey|Signature")
_DENIED = ("AccessDenied", "403")
_PROBE = ".asos-bench-probe"


def _code(error: Exception) -> str:
    """S3's name for the error, or else that of its class."""
    response = getattr(error.__cause__ or error, "response", None)
    if isinstance(response, dict):
        return str(response.get("Error", {}).get("Code"))
    return type(error).__name__


def _is_refusal(error: Exception) -> bool:
    return _code(error) in _DENIED or bool(_CREDENTIAL_TROUBLE.search(_code(error)))


def _may_be_absent(path: str) -> bool:
    """Whether a file may be missing with nothing wrong.

    A fresh place has no index, no version's data package and no list of inputs. A suite that is not a release has no
    checksums.
    """
    return path in ("index.json", "SHA256SUMS", "inputs/SHA256SUMS") or path.endswith("/datapackage.json")


class Bucket:
    """The keys under one prefix. ``files`` is an s3fs file system."""

    def __init__(self, files: Any, root: str) -> None:
        self._files = files
        self._root = root.rstrip("/")
        self._seen: set[str] = set()
        self._in_doubt = False
        self._probed = False

    def read(self, path: str) -> bytes:
        try:
            content = self._download(path)
        except PermissionError as error:
            if _code(error) not in _DENIED:
                raise
            raise self._meaning_of_denial(path) from error
        self._seen.add(path)
        return content

    def write(self, path: str, content: bytes, content_type: str) -> None:
        if not self._in_doubt or path in self._seen:
            self._files.pipe_file(self._at(path), content, ContentType=content_type)
            return
        self._require_safe_writes()
        if not self._create(path, content, content_type) and not self._holds(path, content):
            raise FileExistsError(
                "it exists and is unreadable or different, so it is not overwritten. "
                "Choose another place, or grant s3:GetObject and s3:ListBucket"
            )

    def _at(self, path: str) -> str:
        return f"{self._root}/{path}"

    def _download(self, path: str) -> bytes:
        """Read a file with the credentials, or failing that with none."""
        try:
            return bytes(self._files.cat_file(self._at(path)))
        except Exception as error:  # botocore's errors share no built-in base.
            if not _is_refusal(error) or self._identity_was_chosen():
                raise
            refusal = error
        options = self._files.storage_options | {"anon": True}
        anonymous = type(self._files)(**options)
        try:
            return bytes(anonymous.cat_file(self._at(path)))
        except PermissionError:
            if _code(refusal) in _DENIED:
                raise refusal from refusal.__cause__
            cause = str(refusal).rstrip(".")
            raise PermissionError(f"it is missing or not public, and the credentials failed: {cause}") from None

    def _identity_was_chosen(self) -> bool:
        options = self._files.storage_options
        client_options = options.get("client_kwargs") or {}
        return bool(_IDENTITY_OPTIONS & set(options)) or "aws_access_key_id" in client_options

    def _meaning_of_denial(self, path: str) -> OSError:
        bucket, _, key = self._at(path).partition("/")
        try:
            listing = self._files.call_s3("list_objects_v2", Bucket=bucket, Prefix=key, MaxKeys=1)
        except PermissionError:
            if not _may_be_absent(path):
                return PermissionError("it is missing or access is denied; without s3:ListBucket, S3 hides which")
            self._in_doubt = True
            return FileNotFoundError(path)
        keys = [entry["Key"] for entry in listing.get("Contents", [])]
        if key in keys:
            return PermissionError("it exists, but access is denied. Reading needs s3:GetObject")
        return FileNotFoundError(path)

    def _create(self, path: str, content: bytes, content_type: str) -> bool:
        """Write unless the key exists, and say whether it was written."""
        bucket, _, key = self._at(path).partition("/")
        request = {"Bucket": bucket, "Key": key, "Body": content, "ContentType": content_type}
        try:
            self._files.call_s3("put_object", IfNoneMatch="*", **request)
        except OSError as error:
            if _code(error) == "PreconditionFailed":
                return False
            raise
        return True

    def _holds(self, path: str, content: bytes) -> bool:
        try:
            return self._download(path) == content
        except PermissionError:
            return False

    def _require_safe_writes(self) -> None:
        """Raise unless this server refuses to overwrite when it is asked to.

        Try a file of no value first: some servers ignore the condition, and some credentials can only write.
        """
        if self._probed:
            return
        content = b"A test of access rights. It may be deleted.\n"
        self._create(_PROBE, content, "text/plain")
        overwritten = self._create(_PROBE, content, "text/plain")
        readable = self._holds(_PROBE, content)
        with suppress(OSError):
            self._files.rm_file(self._at(_PROBE))
        if not readable:
            raise PermissionError("reading is denied here, so what is published cannot be seen. Grant s3:GetObject")
        if overwritten:
            raise PermissionError("this server may overwrite files that cannot be seen. Grant s3:ListBucket")
        self._probed = True
