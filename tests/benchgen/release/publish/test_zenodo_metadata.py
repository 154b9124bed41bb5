"""What a record says: the release's own licence and authors, and what its owner has edited on the site."""

import json

import pytest
import yaml

from asos_etl import InputError
from benchgen import open_suite
from benchgen.release import checksums
from benchgen.release.publish.zenodo.deposit import deposit
from benchgen.release.settings import ReleaseSettings

from samples import build, month, write
from zenodo_imitation import send

PLACES = [{"id": "01an3r305"}, {"name": "An Unlisted College"}]
EDITS = {
    "creators": [
        {"person_or_org": {"type": "personal", "family_name": "Roe", "given_name": "Sam"}, "affiliations": PLACES}
    ],
    "rights": [{"title": {"en": "Ours alone"}, "link": "https://example.org/terms"}, {"id": "mit"}],
    "dates": [{"date": "2004-01-01", "type": {"id": "collected"}}],
    "contributors": [
        {
            "person_or_org": {"type": "organizational", "name": "An Institute"},
            "role": {"id": "other"},
            "affiliations": PLACES,
        }
    ],
    "funding": [{"funder": {"name": "A Fund"}}],
    "subjects": [{"subject": "wind"}],
    "publisher": "A Press",
}


def as_version_0_3_kept_it(releases):
    sent = json.loads((releases / "zenodo.json").read_text())["sent"] | {
        "upload_type": "dataset",
        "access_right": "open",
    }
    assert sent["creators"] == [{"name": "Doe, Jane"}] and sent["license"] == "cc-by-4.0"
    return {"record": 11, "deposition": 12, "sent": sent}


@pytest.mark.parametrize("memory", ["this version's", "0.3's", "0.2's"])
def test_what_the_owner_edited_is_kept_in_this_version_and_the_next(zenodo, releases, memory):
    send(releases / "1")
    draft = zenodo.records["12"]
    draft["metadata"] |= EDITS | {"title": "Mine"}
    draft |= {"access": {"record": "restricted", "files": "restricted"}, "custom_fields": {"code:language": "Python"}}
    draft["files"]["paper.pdf"] = b"%PDF"
    if memory != "this version's":
        kept = as_version_0_3_kept_it(releases) if memory == "0.3's" else {"record": 11, "deposition": 12}
        (releases / "zenodo.json").write_text(json.dumps(kept))
    for version in ("1", "2"):
        assert "licence: Ours alone and mit; record: restricted" in send(releases / version, publish=True)
    following = zenodo.records["14"]
    for record in (draft, following):
        assert record["is_published"] and record["metadata"].items() >= EDITS.items()
        assert record["access"]["files"] == "restricted" and record["custom_fields"] == {"code:language": "Python"}
    assert draft["metadata"]["title"] == "Mine" != following["metadata"]["title"] and "paper.pdf" in draft["files"]
    with pytest.raises(InputError, match="never overwritten"):
        send(releases / "1")


def test_a_draft_whose_making_version_0_3_did_not_hear_of_is_found(zenodo, releases):
    mark = "asos-bench upload 0123"
    notes = [{"description": mark, "type": {"id": "notes"}}]
    draft = zenodo.add(
        None, {"version": "1", "additional_descriptions": notes}, {"record": "public", "files": "public"}
    )
    (releases / "zenodo.json").write_text(json.dumps({"mark": mark}))
    send(releases / "1", publish=True)
    assert zenodo.states() == [("11", "1", True)] and mark not in str(draft["metadata"])


def test_a_changed_setting_reaches_the_draft_and_organisations_stay_so(zenodo, releases):
    person = {"name": "Doe, Jane", "orcid": "0000-0002-1825-0097", "affiliation": "A College"}
    authors = [person, "An Institute", {"name": "Wind, Inc.", "organisation": True}]
    wanted = {"CC-BY-4.0": {"id": "cc-by-4.0"}, "LicenseRef-Own": {"title": {"en": "LicenseRef-Own"}}}
    for licence, right in wanted.items():
        deposit(open_suite(releases / "1"), "zenodo", ReleaseSettings(authors=authors, licence=licence), publish=False)
        metadata = zenodo.records["12"]["metadata"]
        assert metadata["rights"] == [right] and "asos-bench upload" not in str(metadata)
        jane, *organisations = (creator["person_or_org"] for creator in metadata["creators"])
        assert (jane["family_name"], jane["identifiers"][0]["identifier"]) == ("Doe", person["orcid"])
        assert organisations == [{"type": "organizational", "name": name} for name in ("An Institute", "Wind, Inc.")]
        metadata.setdefault("language", licence)
    assert metadata["language"] == "CC-BY-4.0"


def test_a_field_that_is_dropped_with_200_is_a_failure_every_time(zenodo, releases):
    zenodo.invalid = {"creators"}
    for _ in range(2):
        with pytest.raises(InputError, match=r"did not take all that was sent .*metadata\.creators"):
            send(releases / "1", publish=True)
    zenodo.invalid = set()
    send(releases / "1", publish=True)
    assert zenodo.states() == [("11", "1", True)] and zenodo.records["12"]["metadata"]["creators"]


@pytest.mark.parametrize(
    ("part", "change"),
    [("metadata", {"rights": [{"id": "cc0-1.0"}]}), ("metadata", {"rights": []}), ("access", {"files": "restricted"})],
)
def test_a_licence_or_access_that_changes_during_the_upload_stops_publishing(zenodo, releases, part, change):
    zenodo.faults = {5: lambda: zenodo.records["12"][part].update(change)}
    with pytest.raises(InputError, match="has changed meanwhile"):
        send(releases / "1", publish=True)
    if change == {"rights": []}:
        with pytest.raises(InputError, match="has no licence"):
            send(releases / "1", publish=True)
    assert zenodo.states() == [("11", "1", False)]


def test_a_record_from_elsewhere_is_not_published_under_a_licence_that_the_settings_contradict(zenodo, releases):
    send(releases / "1", publish=True)
    zenodo.records["12"]["metadata"]["rights"] = [{"id": "mit"}]
    (releases / "zenodo.json").unlink()
    for _ in range(2):
        with pytest.raises(InputError, match=r"licence: mit.*the settings give CC-BY-4.0"):
            send(releases / "2", publish=True, zenodo_record=11)
    settings = ReleaseSettings(authors=["Doe, Jane"], licence="MIT", prices_to_zenodo=True)
    assert "published" in deposit(open_suite(releases / "2"), "zenodo", settings, publish=True)
    (releases / "zenodo.json").unlink()
    with pytest.raises(InputError, match="never overwritten"):
        send(releases / "1", zenodo_record=11)


@pytest.mark.parametrize("prices", [True, False], ids=["the same file", "a replaced file"])
def test_the_owners_choice_of_preview_is_kept(zenodo, releases, prices):
    send(releases / "1")
    zenodo.records["12"]["preview"] = "DATASHEET.md"
    settings = ReleaseSettings(authors=["Roe, Sam"], licence="MIT", prices_to_zenodo=prices)
    deposit(open_suite(releases / "1"), "zenodo", settings, publish=False)
    assert zenodo.uploads().count("DATASHEET.md") == (1 if prices else 2)
    assert zenodo.records["12"]["metadata"]["rights"] == [{"id": "mit"}]
    assert zenodo.records["12"]["preview"] == "DATASHEET.md"


AUTHORS = """authors = [
    {name = "Doe, Jane", orcid = "0000-0002-1825-0097", affiliation = "A College"},
    {name = "Wind, Inc.", organisation = true},
]
"""


@pytest.fixture
def release(cli, zenodo, tmp_path):
    """Run release on a suite that has a price, with these lines under [release]."""
    files = {f"64050KPIT20040{n}.dat": month(number=n, days=1) for n in (1, 2)}
    build(write(tmp_path / "raw", files | {"p.csv": b"Date,Hour,HOEP\n2004-01-01,1,5"}), tmp_path / "out")

    def invoke(version, settings, *flags):
        (tmp_path / "asos-bench.toml").write_text(f"[release]\n{settings}")
        return cli("release", version, *flags)

    return invoke


PUBLISH = ("--to", "zenodo", "--publish")


def test_a_licence_that_zenodo_does_not_list_is_sent_as_a_custom_one(zenodo, release, tmp_path):
    own = {"title": {"en": "CDLA-Permissive-2.0"}, "link": "https://spdx.org/licenses/CDLA-Permissive-2.0"}
    unlisted = f'{AUTHORS}licence = "cdla-permissive-2.0"\nprices_to_zenodo = true\n'
    assert release("1", unlisted, *PUBLISH).code == 0
    (tmp_path / "out/releases/zenodo.json").unlink()
    assert release("2", f"{unlisted}zenodo_record = 11", *PUBLISH).code == 0
    assert release("3", unlisted.replace("cdla-permissive-2.0", "MIT"), *PUBLISH).code == 0
    assert [record["metadata"]["rights"] for record in zenodo.records.values()] == [[own], [own], [{"id": "mit"}]]


@pytest.mark.parametrize("has_its_settings", [True, False], ids=["this version's", "an earlier version's"])
def test_a_frozen_release_goes_with_its_own_licence_and_authors(zenodo, release, tmp_path, has_its_settings):
    assert release("1", f'{AUTHORS}licence = "CC0-1.0"').code == 0
    frozen = tmp_path / "out/releases/1"
    if not has_its_settings:
        for name in ("asos-bench.toml", "SHA256SUMS"):
            (frozen / name).unlink()
        checksums.write(frozen)
    for today, named in (
        (f'{AUTHORS}licence = "MIT"', "the licence CC0-1.0, but the settings give MIT"),
        ('authors = ["Roe, Sam"]', "Wind, Inc., but the settings give Roe, Sam"),
        (AUTHORS.replace("A College", "Another"), "Doe, Jane (Another, 0000-0002-1825-0097)"),
    ):
        ran = release("1", today, *PUBLISH)
        assert ran.code == 1 and named in ran.err and "release a new version" in ran.err
    assert zenodo.log == []

    assert release("1", AUTHORS, "--to", "zenodo").code == 0
    described = zenodo.records["12"]["metadata"]
    assert release("1", "", *PUBLISH).code == 0
    assert zenodo.records["12"]["metadata"] == described and described["rights"] == [{"id": "cc0-1.0"}]
    assert [x["person_or_org"]["type"] for x in described["creators"]] == ["personal", "organizational"]
    copy = zenodo.unpack("12", tmp_path / "got")
    assert open_suite(copy).provenance.prices_withheld and "CC0-1.0" in (copy / "DATASHEET.md").read_text()
    own, redrawn = (yaml.safe_load((folder / "CITATION.cff").read_text()) for folder in (frozen, copy))
    assert (redrawn["authors"], redrawn["license"]) == (own["authors"], "CC0-1.0")


def test_a_draft_is_not_published_without_the_licence_that_its_datasheet_names(zenodo, release):
    settings = f'{AUTHORS}licence = "CC0-1.0"\nprices_to_zenodo = true'
    release("1", settings, "--to", "zenodo")
    rights = zenodo.records["12"]["metadata"]["rights"] = [{"id": "mit"}]
    ran = release("1", settings, "--to", "zenodo")
    assert ran.code == 0 and "datasheet names CC0-1.0" in ran.err
    ran = release("1", settings, *PUBLISH)
    assert ran.code == 1 and "datasheet names CC0-1.0" in ran.err and zenodo.states() == [("11", "1", False)]
    rights.append({"id": "cc0-1.0"})
    assert "licence: mit and cc0-1.0" in release("1", settings, *PUBLISH).out
