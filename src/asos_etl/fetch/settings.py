"""Where and how raw files are downloaded."""

from pydantic import BaseModel, ConfigDict, Field, field_validator

from asos_etl import times
from asos_etl.read.common.names import MonthId

_NCEI = "https://www.ncei.noaa.gov"


class FetchSettings(BaseModel):
    """The URLs are templates with ``{station}``, ``{year}`` and ``{month}``. An empty fallback is not tried."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    url: str = Field(
        default=f"{_NCEI}/data/automated-surface-observing-system-one-minute-pg1/access/"
        "{year}/{month}/asos-1min-pg1-{station}-{year}{month}.dat",
        min_length=1,
    )
    fallback_url: str = _NCEI + "/pub/data/asos-onemin/6405-{year}/64050{station}{year}{month}.dat"
    connections: int = Field(default=4, ge=1, le=16)
    retries: int = Field(default=4, ge=0, le=10)
    backoff_seconds: float = Field(default=1.0, ge=0, le=600)
    timeout_seconds: float = Field(default=60.0, gt=0)
    recent_days: int = Field(default=62, ge=0, le=36_500)

    @field_validator("url", "fallback_url")
    @classmethod
    def _is_template(cls, url: str) -> str:
        rest = url.replace("{station}", "").replace("{year}", "").replace("{month}", "")
        complete = (
            all(field in url for field in ("{station}", "{year}", "{month}")) and "{" not in rest and "}" not in rest
        )
        if url and not (complete and url.startswith(("http://", "https://"))):
            raise ValueError("give an http or https URL that holds {station}, {year} and {month}")
        return url

    def urls(self, month: MonthId) -> list[str]:
        day = times.first_day(month.month)
        fields = {"station": month.station, "year": day.year, "month": f"{day.month:02d}"}
        return [url.format(**fields) for url in (self.url, self.fallback_url) if url]
