"""The six operation limitation agreements (OLAs)."""

from dataclasses import dataclass

import numpy as np

from asos_etl.errors import InputError
from asos_etl.plumbing.compiled import Array
from benchgen.model.simulator import matching

OLAS = (1, 2, 3, 4, 5, 6)
CHANGES_A_MONTH = 2


@dataclass(frozen=True)
class Agreement:
    number: int

    def __post_init__(self) -> None:
        if self.number not in OLAS:
            raise InputError(f"There is no OLA {self.number!r}. Choose 1 to 6.")

    @property
    def pair(self) -> tuple["Agreement", "Agreement"]:
        """The odd OLA and the next even one, of which this is one.

        The two have the same rules, so they share their training and their ceilings.
        """
        odd = self.number - 1 + self.number % 2
        return Agreement(odd), Agreement(odd + 1)

    @property
    def has_allowance(self) -> bool:
        return self.number >= 3

    @property
    def limits_changes(self) -> bool:
        """Whether the agreement limits how often the command may change in a month, as OLAs 5 and 6 do.

        The others demand stowing instead: in quiet hours, when it is not windy, and in cut-out.
        """
        return self.number >= 5

    @property
    def needs_prices(self) -> bool:
        return self.number % 2 == 0

    @property
    def metric(self) -> str:
        return "mq_net_norm" if self.needs_prices else "net_norm"

    def score(self, net: Array | float, helping: Array, hurting: Array) -> Array:
        """The agreement's metric, from ``net_norm`` and the numbers of minutes that help and hurt the market.

        ``net`` may be net energy in kWh instead, which ranks runs in the same order.
        """
        return np.asarray(net * matching(helping, helping + hurting) if self.needs_prices else net)
