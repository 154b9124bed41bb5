"""Checks of what a user or an agent passes in."""

from collections.abc import Sequence

import numpy as np

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from asos_etl.read.mos import LONGEST_LEAD

_MOST_LEADS = 32


def whole_number(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def leads(given: object) -> tuple[int, ...]:
    if not isinstance(given, Sequence | np.ndarray) or isinstance(given, str) or len(given) > _MOST_LEADS:
        raise InputError(f"forecast_leads is {given!r}. Give up to {_MOST_LEADS} numbers of minutes, like [60, 360].")
    minutes = tuple(whole_number("A forecast lead", lead, least=0) for lead in given)
    if max(minutes, default=0) > LONGEST_LEAD:
        raise InputError(f"No run reaches {max(minutes):,} minutes ahead. Give leads of up to three days.")
    return minutes


def mask(given: object, copies: int) -> Array:
    """Which copies to reset: those that a ``reset_mask`` marks, or all if none is given."""
    marks = np.ones(copies, bool) if given is None else np.array(given)
    if marks.shape != (copies,) or marks.dtype != bool:
        raise InputError(f"reset_mask is {given!r}. Give True or False for each of the {copies} copies.")
    return marks


def deploys(actions: object, shape: tuple[int, ...]) -> Array:
    """The actions as True for deploy and False for retract."""
    given = np.asarray(actions)
    if given.shape != shape:
        wanted = f"{shape[0]} actions, one for each copy" if shape else "one action, 0 or 1"
        raise InputError(f"The actions have the shape {given.shape}. Give {wanted}.")
    as_booleans = given.astype(bool)
    if np.count_nonzero(as_booleans != given):
        raise InputError(f"Cannot act on {actions!r}. Give 0 to retract or 1 to deploy.")
    return as_booleans
