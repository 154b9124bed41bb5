"""Where the wind fields stand in a line. Stations changed layout on their own dates, in mid-file."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from asos_etl.plumbing.compiled import Array


class Layout(BaseModel):
    """The column, counted from 1, at which each right-aligned wind field ends."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = Field(min_length=1)
    direction: int = Field(ge=34, le=500)
    speed: int = Field(le=500)
    gust_direction: int = Field(le=500)
    gust: int = Field(le=500)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.direction < self.speed < self.gust_direction < self.gust:
            raise ValueError("the columns must rise from direction to speed, gust_direction and gust")
        return self


LAYOUTS = (
    Layout(name="early", direction=70, speed=77, gust_direction=83, gust=88),
    Layout(name="middle", direction=71, speed=77, gust_direction=83, gust=88),
    Layout(name="late", direction=74, speed=79, gust_direction=84, gust=89),
)


def columns(layouts: Sequence[Layout]) -> Array:
    """One row of (direction, speed, gust) columns per layout, for the scanner."""
    return np.array([(layout.direction, layout.speed, layout.gust) for layout in layouts], dtype=np.int64)
