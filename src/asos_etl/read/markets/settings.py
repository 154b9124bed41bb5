"""How the settings describe a market's files."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from asos_etl.read.common.stamps import is_zone

ANY_HOUR = "*"


class PriceFile(BaseModel):
    """One ``[[prices]]`` section: how a market's files are laid out.

    ``time`` is a column's title, or those of a date, an hour and perhaps an interval within the hour.

    A ``price`` with a ``*`` is a column for each hour. ``where`` keeps the rows with these values in other columns.
    The files show ``hour_ending`` and ``day_first`` if they are None.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: str = Field(min_length=1)
    time: str | tuple[str, str] | tuple[str, str, str]
    price: str = Field(min_length=1)
    zone: str
    unit: Literal["MWh", "kWh"]
    currency: str = Field(pattern=r"^[A-Z]{3}$")
    hour_ending: bool | None = None
    day_first: bool | None = None
    where: dict[str, str] = {}
    notice: str | None = None

    @property
    def time_titles(self) -> tuple[str, ...]:
        return (self.time,) if isinstance(self.time, str) else self.time

    @field_validator("time", mode="before")
    @classmethod
    def _up_to_three_titles(cls, given: Any) -> Any:
        titles = given if isinstance(given, list | tuple) else [given]
        if len(titles) not in (1, 2, 3) or not all(isinstance(title, str) for title in titles):
            raise ValueError('give the title of one column, or up to three, like ["Date", "Hour", "Interval"]')
        return titles[0] if len(titles) == 1 else tuple(titles)

    @field_validator("zone")
    @classmethod
    def _is_known(cls, zone: str) -> str:
        if not is_zone(zone):
            raise ValueError(f'{zone!r} is not a time zone like "America/New_York", "EST" or "UTC"')
        return zone
