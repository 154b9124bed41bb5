"""How a step of a flow ended, in the words that Prefect's UI shows."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Ending:
    """The name of a step's final state, and the message that goes with it."""

    state: Literal["Completed", "Released", "Unchanged", "Skipped", "Held", "Withheld", "Failed"]
    message: str

    @property
    def is_failure(self) -> bool:
        return self.state in ("Withheld", "Failed")
