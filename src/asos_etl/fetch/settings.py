"""Where and how raw files are downloaded."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from asos_etl import times
from asos_etl.read.common.names import MonthId
from asos_etl.station_search import state_code

_NCEI = "https://www.ncei.noaa.gov"
_IESO = "https://reports-public.ieso.ca/public/PriceHOEPPredispOR/PUB_PriceHOEPPredispOR_{year}.csv"
_MONTH_FIELDS = ("{station}", "{year}", "{month}")
_FIELDS = {
    "url": _MONTH_FIELDS,
    "fallback_url": _MONTH_FIELDS,
    "hourly_url": ("{ghcn_id}", "{year}"),
    "forecast_url": ("{station}", "{model}", "{start}", "{end}"),
    "iem_url": ("{station}", "{start}", "{end}"),
    "prices_url": ("{year}",),
}


class FetchSettings(BaseModel):
    """The ``[fetch]`` section of the settings. The URLs are templates. An empty fallback is not tried.

    By default, ``hourly`` is on under the strict method, and ``forecasts`` where they are issued ones. All the stations
    of ``states`` are fetched, beside any that are named.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    url: str = Field(
        default=f"{_NCEI}/data/automated-surface-observing-system-one-minute-pg1/access/"
        "{year}/{month}/asos-1min-pg1-{station}-{year}{month}.dat",
        min_length=1,
    )
    fallback_url: str = _NCEI + "/pub/data/asos-onemin/6405-{year}/64050{station}{year}{month}.dat"
    hourly_url: str = Field(
        default=f"{_NCEI}/oa/global-historical-climatology-network/hourly/access/by-year/"
        "{year}/psv/GHCNh_{ghcn_id}_{year}.psv",
        min_length=1,
    )
    iem_url: str = Field(
        default="https://mesonet.agron.iastate.edu/cgi-bin/request/asos1min.py?station={station}"
        "&vars=drct,sknt,gust_drct,gust_sknt&sts={start}&ets={end}&sample=1min&tz=UTC&delim=comma&what=download",
        min_length=1,
    )
    forecast_url: str = Field(
        default="https://mesonet.agron.iastate.edu/cgi-bin/request/mos.py?station={station}&model={model}"
        "&sts={start}&ets={end}&format=csv",
        min_length=1,
    )
    prices_url: str | None = None
    states: tuple[Annotated[str, AfterValidator(state_code)], ...] = ()
    source: Literal["ncei", "iem"] = "ncei"
    hourly: bool | None = None
    forecasts: bool | None = None
    iem_pause_seconds: float = Field(default=8.0, ge=0, le=600)
    connections: int = Field(default=4, ge=1, le=16)
    retries: int = Field(default=4, ge=0, le=10)
    backoff_seconds: float = Field(default=1.0, ge=0, le=600)
    timeout_seconds: float = Field(default=60.0, gt=0)
    recheck: bool = False
    unfinished_months: bool = False
    stale_days: int = Field(default=92, ge=1)
    recent_days: int = Field(default=62, ge=0, le=36_500)

    @field_validator(*_FIELDS)
    @classmethod
    def _is_template(cls, url: str | None, about: ValidationInfo) -> str | None:
        if not url:
            return url
        fields = _FIELDS[str(about.field_name)]
        if about.field_name == "hourly_url" and "{wban}" in url and "{ghcn_id}" not in url:
            fields = ("{wban}", "{year}")
        rest = url
        for field in fields:
            rest = rest.replace(field, "")
        complete = all(field in url for field in fields) and "{" not in rest and "}" not in rest
        if not (complete and url.startswith(("http://", "https://"))):
            listed = f"{', '.join(fields[:-1])} and {fields[-1]}" if len(fields) > 1 else fields[0]
            raise ValueError(f"give an http or https URL that holds {listed}")
        return url

    @property
    def prices_address(self) -> str:
        """Where Ontario's prices are asked for, or "" if they are not.

        Someone who takes the wind from a mirror may not want to reach IESO, and so has to name an address.
        """
        if self.prices_url is not None:
            return self.prices_url
        return _IESO if self.url == FetchSettings().url else ""

    def urls(self, month: MonthId) -> list[str]:
        day = times.first_day(month.month)
        fields = {"station": month.station, "year": day.year, "month": f"{day.month:02d}"}
        return [url.format(**fields) for url in (self.url, self.fallback_url) if url]
