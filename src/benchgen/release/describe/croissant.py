"""``croissant.json``: a release's files and columns, in Croissant 1.0."""

import json
from datetime import date
from typing import Any

from benchgen.release.describe import titles
from benchgen.release.settings import Author, ReleaseSettings
from benchgen.suite import package
from benchgen.suite.declare import Column, Table
from benchgen.suite.stored import StoredSuite

FILE = "croissant.json"
_PARQUET = "application/x-parquet"  # mlcroissant cannot load the registered name, application/vnd.apache.parquet.
_TYPES = {
    "string": "sc:Text",
    "bool": "sc:Boolean",
    "int32": "sc:Integer",
    "int64": "sc:Integer",
    "float64": "sc:Float",
    "date": "sc:Date",
    "timestamp": "sc:DateTime",
    "timestamp, UTC": "sc:DateTime",
}
_TERMS = (
    "citeAs",
    "column",
    "equivalentProperty",
    "extract",
    "field",
    "fileObject",
    "fileProperty",
    "fileSet",
    "format",
    "includes",
    "isLiveDataset",
    "jsonPath",
    "key",
    "md5",
    "parentField",
    "path",
    "recordSet",
    "references",
    "regex",
    "repeated",
    "replace",
    "samplingRate",
    "separator",
    "source",
    "subField",
    "transform",
)
_CONTEXT = {
    "@language": "en",
    "@vocab": "https://schema.org/",
    "sc": "https://schema.org/",
    "cr": "http://mlcommons.org/croissant/",
    "rai": "http://mlcommons.org/croissant/RAI/",
    "dct": "http://purl.org/dc/terms/",
    "conformsTo": "dct:conformsTo",
    "data": {"@id": "cr:data", "@type": "@json"},
    "dataType": {"@id": "cr:dataType", "@type": "@vocab"},
    "examples": {"@id": "cr:examples", "@type": "@json"},
    **{term: f"cr:{term}" for term in _TERMS},
}


def render(suite: StoredSuite, version: str, day: date, settings: ReleaseSettings) -> bytes:
    title = titles.title(suite)
    dataset: dict[str, Any] = {
        "@context": _CONTEXT,
        "@type": "sc:Dataset",
        "conformsTo": "http://mlcommons.org/croissant/1.0",
        "name": title,
        "description": titles.description(suite),
        "version": version,
        "datePublished": day.isoformat(),
        "citeAs": f"{title}, version {version} ({day.year}), suite id {suite.id}. {titles.DISSERTATION}",
    }
    if settings.licence:
        dataset["license"] = settings.licence_url or settings.licence
    if settings.url:
        dataset["url"] = settings.url
    if settings.authors:
        dataset["creator"] = [_creator(author) for author in settings.authors]
    files = []
    records = []
    per_station = package.per_station_tables(suite.provenance.settings)
    for table in per_station:
        identifier = f"{table.name}-files"
        files.append(_file_set(identifier, package.station_path(table.name, "*")))
        records.append(_record_set(table, {"fileSet": {"@id": identifier}}))
    for path, table in package.declared_files(suite.provenance).items():
        files.append(_file(path, suite.hashes[path]))
        if table not in per_station:
            records.append(_record_set(table, {"fileObject": {"@id": path}}))
    dataset["distribution"] = files
    dataset["recordSet"] = records
    return (json.dumps(dataset, indent=1) + "\n").encode()


def _creator(author: Author) -> dict[str, str]:
    kind = "sc:Person" if author.family_and_given else "sc:Organization"
    creator = {"@type": kind, "name": author.name}
    if author.orcid_url:
        creator["url"] = author.orcid_url
    return creator


def _file_set(identifier: str, pattern: str) -> dict[str, str]:
    return {"@type": "cr:FileSet", "@id": identifier, "encodingFormat": _PARQUET, "includes": pattern}


def _file(path: str, sha256: str) -> dict[str, str]:
    return {"@type": "cr:FileObject", "@id": path, "contentUrl": path, "encodingFormat": _PARQUET, "sha256": sha256}


def _record_set(table: Table, source: dict[str, Any]) -> dict[str, Any]:
    return {
        "@type": "cr:RecordSet",
        "@id": table.name,
        "name": table.name,
        "description": table.description,
        "field": [_field(table, column, source) for column in table.columns],
    }


def _field(table: Table, column: Column, source: dict[str, Any]) -> dict[str, Any]:
    unit = f" Unit: {column.unit}." if column.unit else ""
    return {
        "@type": "cr:Field",
        "@id": f"{table.name}/{column.name}",
        "name": column.name,
        "description": column.description + unit,
        "dataType": _TYPES[column.type],
        "source": {**source, "extract": {"column": column.name}},
    }
