"""The conditions of a run. Runs are ranked together if their conditions are equal, and never otherwise."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from benchgen.model import quiet_hours
from benchgen.plumbing.fingerprints import fingerprint
from benchgen.scoring.rules.agreements import Agreement
from benchgen.scoring.rules.terms import TERM_NAMES, Terms
from benchgen.suite.base import Suite

Changes: TypeAlias = tuple[tuple[str, Any], ...]
_LONGEST_SHOWN = 60


@dataclass(frozen=True)
class Conditions:
    """What runs must share to be ranked together: the data, the partition, the terms and the agreement.

    ``suite_id`` covers the suite's own quiet hours and closures. ``terms`` has the name and value of each term that is
    not the default, in the order of ``Terms``. Quiet hours that differ from the suite's are one such term.
    """

    suite_id: str
    partition: str
    terms: Changes = ()
    ola: int | None = None

    def under(self, ola: Agreement) -> Self:
        """These conditions under one agreement. OLAs 5-6 have no quiet hours, so there that term is dropped."""
        in_force = tuple(term for term in self.terms if term[0] != "quiet_hours" or not ola.limits_changes)
        return replace(self, terms=in_force, ola=ola.number)

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        """Read the conditions from a leaderboard's row, which keeps its terms among its ``settings``."""
        settings = json.loads(row["settings"])
        terms = tuple((name, settings[name]) for name in TERM_NAMES if name in settings)
        return cls(row["suite_id"], row["partition"] or "testing", terms, row["ola"])

    @property
    def terms_text(self) -> str:
        """The changed terms as text, like ``lambda=0.7``. It is empty for the defaults."""
        return ", ".join(f"{name}={_shortened(str(value))}" for name, value in self.terms)


def _shortened(text: str) -> str:
    """The text, cut short if it is long. A cut text ends in a hash, so that different texts stay different."""
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 12]}... ({fingerprint(text)[:6]})"


def changed_terms(terms: Terms, suite: Suite) -> Changes:
    changed = terms.model_dump(exclude_defaults=True, by_alias=True)
    if terms.quiet_hours and (hours := _other_hours(terms, suite)):
        changed["quiet_hours"] = hours
    return tuple((name, changed[name]) for name in TERM_NAMES if name in changed)


def _other_hours(terms: Terms, suite: Suite) -> str:
    """How the quiet hours in force differ from the suite's, in words; empty if they do not.

    It covers all the suite's stations, so that a mean over stations is under one set of conditions.
    """
    in_suite = quiet_hours.from_table(suite.upgraded("quiet_hours").collect())
    in_force = {x: quiet_hours.hours_of(x, terms.quiet_hours, in_suite).text for x in suite.stations}
    changed = [x for x in sorted(in_force) if in_force[x] != quiet_hours.hours_of(x, in_suite).text]
    if changed and len(set(in_force.values())) == 1:
        return in_force[changed[0]]
    return "; ".join(f"{station} {in_force[station]}" for station in changed)
