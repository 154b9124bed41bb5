"""The licence and authors that a release was frozen with, which are the ones that go to Zenodo."""

from collections.abc import Iterable

from pydantic import ValidationError

from asos_etl.errors import InputError
from benchgen.release.describe import cff
from benchgen.release.settings import Author, ReleaseSettings
from benchgen.suite.stored import StoredSuite


def as_frozen(release: StoredSuite, settings: ReleaseSettings) -> ReleaseSettings:
    """Today's settings, with the release's own licence and authors. Raises if both give one, and they differ."""
    own = _own_terms(release)
    if own.licence and settings.licence and own.licence != settings.licence:
        raise _conflict(release, "licence", own.licence, settings.licence)
    if own.authors and settings.authors and list(map(cff.entry, own.authors)) != list(map(cff.entry, settings.authors)):
        raise _conflict(release, "authors", _in_words(own.authors), _in_words(settings.authors))
    return settings.model_copy(
        update={"licence": settings.licence or own.licence, "authors": settings.authors or own.authors}
    )


def _own_terms(release: StoredSuite) -> ReleaseSettings:
    """They are read from the data package and ``CITATION.cff``, which releases of earlier versions have too."""
    citation = release.store.read(cff.FILE)
    try:
        return ReleaseSettings(licence=release.licence, authors=tuple(cff.authors_in(citation)) if citation else ())
    except ValidationError as error:  # Earlier versions checked less.
        raise InputError(
            f"{release.location} was frozen with a licence or an author that is not valid "
            f"({error.errors()[0]['msg']}). Nothing was sent. Correct the settings, and release a new version."
        ) from None


def _conflict(release: StoredSuite, setting: str, own: str, today: str) -> InputError:
    return InputError(
        f"{release.location} was frozen with the {setting} {own}, but the settings give {today}. Nothing was sent. "
        f"To send it as it was frozen, take {setting} out of [release] and repeat the command. "
        "To use today's settings, release a new version."
    )


def _in_words(authors: Iterable[Author]) -> str:
    described = []
    for author in authors:
        details = ", ".join(filter(None, (author.affiliation, author.orcid)))
        described.append(f"{author.name} ({details})" if details else author.name)
    return "; ".join(described)
