"""``index.json``: the released versions, in order of making. It is written last, so all that it lists is whole."""

import json
from typing import Any

from asos_etl.errors import InputError
from benchgen.suite.store import Store
from benchgen.suite.stored import StoredSuite

FILE = "index.json"


def read_index(store: Store) -> list[dict[str, Any]]:
    content = store.read(FILE)
    try:
        versions = list(json.loads(content)["versions"]) if content is not None else []
        return _in_order([entry for entry in versions if entry["version"]])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{store.name(FILE)} is not an index of releases. Restore it, or choose another place."
        ) from None


def listed_versions(store: Store) -> set[str]:
    return {entry["version"] for entry in read_index(store)}


def add_to_index(store: Store, release: StoredSuite) -> None:
    versions = read_index(store)
    if all(entry["version"] != release.version for entry in versions):
        entry = {
            "version": release.version,
            "created": release.package["created"],
            "suite_id": release.id,
            "stations": release.stations,
            "method": release.method,
            "synthetic": release.synthetic,
            "complete": release.complete,
        }
        store.write(FILE, (json.dumps({"versions": _in_order([*versions, entry])}, indent=1) + "\n").encode())


def _in_order(versions: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(versions, key=lambda entry: entry["created"])
