"""Zips of 2019-format files, shaped as the published one may be."""

import zipfile

from benchgen import open_suite
from benchgen.suite.legacy.export import export_suite


def zipped(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def wind_files(suite, scratch):
    """The content of a suite's training and testing files, by name. They are exported into ``scratch``."""
    export_suite(open_suite(suite), scratch)
    return {path.name: path.read_bytes() for path in sorted(scratch.glob("t*in.csv"))}
