"""Lists that are given as several arguments, like ``--stations KPIT KBOS``. typer would take only the first."""

import re

from asos_bench.display import terminal

_LISTS = ("--stations", "--olas", "--algorithms", "--state")
_ASSIGNMENTS = ("--set", "--param", "--microgrid")


def with_flags_repeated(arguments: list[str]) -> list[str]:
    """The arguments with a flag before each item of a list: ``--olas 1 5`` becomes ``--olas 1 --olas 5``."""
    repeated: list[str] = []
    for argument in arguments:
        if len(repeated) >= 2 and _is_another_item(repeated[-2], argument, arguments):
            repeated.append(repeated[-2])
        repeated.append(argument)
    return repeated


def _is_another_item(flag: str, argument: str, arguments: list[str]) -> bool:
    """Whether an argument is one more item of the list that this flag began.

    Otherwise it is the next flag, or the command's own argument: a folder, a file to score or a name to find.
    """
    command, first, *_ = arguments
    if flag in _ASSIGNMENTS:
        return bool(re.match(r"\w+=", argument)) and not re.search(r"/|\.(py|csv|parquet)\b", argument)
    if flag not in _LISTS or argument.startswith("-"):
        return False
    if command in ("synth", "resample") and first.startswith("-"):
        return bool(re.fullmatch(r"[A-Z0-9,]+|k\w{3},?", argument))
    if command == "score":
        return bool(re.fullmatch(r"[\w,]+", argument))
    if command == "stations":
        from asos_etl.station_search import states

        return set(argument.upper().strip(",").split(",")) <= set(states())
    return True


def warn_of_repeats(arguments: list[str]) -> None:
    flags = [argument.partition("=")[0] for argument in arguments]
    for flag in ("--station", "--ola"):
        if flags.count(flag) > 1:
            terminal.warn(f"{flag} is given more than once, and only the last counts. For several, use score {flag}s.")
