"""The ``[release]`` section of the settings."""

import re
from contextlib import suppress

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, field_validator, model_validator

_ORCID = re.compile(r"(?:https?://orcid\.org/)?((?:[0-9]{4}-){3}[0-9]{3}[0-9X])")
_ONE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9.+-]*")


def _has_right_check_digit(orcid: str) -> bool:
    """Whether an ORCID's last digit fits the others, by ISO 7064 MOD 11-2."""
    *digits, check = list(orcid.replace("-", ""))
    total = 0
    for digit in digits:
        total = (total + int(digit)) * 2
    return check == "0123456789X"[(12 - total % 11) % 11]


class Author(BaseModel):
    """A person or an organisation to credit.

    ``name`` is "Family, Given" or an organisation's. Set ``organisation`` if an organisation's name has a comma.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)

    name: str = Field(min_length=1)
    affiliation: str | None = None
    orcid: str | None = None
    organisation: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, given: object) -> object:
        return {"name": given} if isinstance(given, str) else given

    @field_validator("orcid")
    @classmethod
    def _bare_orcid(cls, orcid: str | None) -> str | None:
        if orcid is None:
            return None
        match = _ORCID.fullmatch(orcid.replace("x", "X"))
        if match is None:
            raise ValueError("give an ORCID iD like 0000-0002-1825-0097")
        if not _has_right_check_digit(match[1]):
            raise ValueError(f"the last digit of {match[1]} does not fit the others. Check it for a slip")
        return match[1]

    @property
    def family_and_given(self) -> tuple[str, str] | None:
        """A person's family and given names, or None for an organisation."""
        family, _, given = self.name.partition(",")
        if self.organisation or not family or not given:
            return None
        return family.strip(), given.strip()

    @property
    def orcid_url(self) -> str | None:
        return f"https://orcid.org/{self.orcid}" if self.orcid else None


class ReleaseSettings(BaseModel):
    """The ``[release]`` section of the settings.

    ``licence`` is an SPDX id, ``url`` the releases' home, and ``zenodo_record`` a record to add versions to.

    ``accept_cut`` has months, like "KPIT 2004-02", whose files may be cut short in a complete release.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    authors: tuple[Author, ...] = ()
    licence: str | None = Field(default=None, validation_alias=AliasChoices("licence", "license"))
    url: str | None = Field(default=None, pattern=r"^[a-z][a-z0-9]*://\S+$")
    prices_to_zenodo: bool = False
    zenodo_record: int | None = Field(default=None, gt=0, strict=True)
    hold_days: float = Field(default=7, ge=0, allow_inf_nan=False)
    accept_cut: tuple[str, ...] = ()
    keep_inputs: bool = True
    publish_inputs: bool = False

    @field_validator("authors")
    @classmethod
    def _each_once(cls, authors: tuple[Author, ...]) -> tuple[Author, ...]:
        if len(set(authors)) < len(authors):
            raise ValueError("list each author once")
        return authors

    @field_validator("licence")
    @classmethod
    def _as_spdx_spells_it(cls, licence: str | None) -> str | None:
        if licence is None:
            return None
        with suppress(InvalidLicenseExpression):
            if _ONE_ID.fullmatch(licence):
                return canonicalize_license_expression(licence)
        raise ValueError(f"{licence!r} is not an SPDX id, like CC-BY-4.0 or CC0-1.0. See spdx.org/licenses")

    @property
    def licence_url(self) -> str | None:
        """The licence's page, or None for a licence of one's own, which SPDX calls LicenseRef-NAME."""
        is_listed = self.licence and not self.licence.startswith("LicenseRef-")
        return f"https://spdx.org/licenses/{self.licence}" if is_listed else None
