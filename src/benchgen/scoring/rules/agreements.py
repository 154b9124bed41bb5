"""The six operation limitation agreements (OLAs)."""

from collections.abc import Sequence
from dataclasses import dataclass

from asos_etl.errors import InputError

OLAS = (1, 2, 3, 4, 5, 6)
CHANGES_A_MONTH = 2


@dataclass(frozen=True)
class Agreement:
    number: int

    def __post_init__(self) -> None:
        if self.number not in OLAS:
            raise InputError(f"There is no OLA {self.number!r}. Choose 1 to 6.")

    @property
    def has_allowance(self) -> bool:
        return self.number >= 3

    @property
    def limits_changes(self) -> bool:
        """True for OLAs 5 and 6. The others demand stowing: in quiet hours, when it is not windy, and in cut-out."""
        return self.number >= 5

    @property
    def metric(self) -> str:
        return "net_norm" if self.number % 2 else "mq_net_norm"


def pairs_of(olas: Sequence[Agreement]) -> list[list[Agreement]]:
    """An odd OLA and the next even one have the same rules, so they share their training and their ceilings."""
    pairs = []
    for odd in (1, 3, 5):
        pair = [ola for ola in olas if ola.number in (odd, odd + 1)]
        if pair:
            pairs.append(pair)
    return pairs
