import io
import os
import shutil
import zipfile
from contextlib import closing

import pytest

from asos_etl import InputError
from benchgen import open_suite
from benchgen.release import checksums
from benchgen.release.check.verify import verify
from benchgen.release.freeze import freeze
from benchgen.release.publish.zenodo import client, packing
from benchgen.release.publish.zenodo.deposit import check_ready, deposit, known_url
from benchgen.release.settings import ReleaseSettings
from benchgen.suite.store import Store

from samples import build, digests, flip_byte, month, write
from zenodo_imitation import TOKEN, Zenodo

NAMED = {"authors": ["Doe, Jane"], "licence": "CC-BY-4.0"}


@pytest.fixture(scope="module")
def frozen(tmp_path_factory):
    """Versions 1 and 2, which differ by one price."""
    home = tmp_path_factory.mktemp("frozen")
    write(home / "raw", {f"64050KPIT20040{n}.dat": month("KPIT", n, days=1) for n in (1, 2)})
    for version, price in (("1", b"0"), ("2", b"987.6")):
        build(write(home / "raw", {"p.csv": b"Date,Hour,HOEP\n2004-01-01,1," + price}), home)
        freeze(home, version)
    return home / "releases"


@pytest.fixture
def releases(frozen, tmp_path):
    return shutil.copytree(frozen, tmp_path / "releases")


@pytest.fixture
def zenodo(monkeypatch):
    with closing(Zenodo()) as server:
        monkeypatch.setenv("ZENODO_API_URL", server.api)
        monkeypatch.setenv("ZENODO_TOKEN", TOKEN)
        monkeypatch.delenv("ZENODO_SANDBOX_TOKEN", raising=False)
        monkeypatch.setattr("ssl.SSLContext.load_verify_locations", lambda *_: None)  # Slow, and unused over http.
        monkeypatch.setattr(client, "sleep", server.wait)
        yield server


def send(folder, publish=False, prices_to_zenodo=True, **more):
    settings = ReleaseSettings(**NAMED, prices_to_zenodo=prices_to_zenodo, **more)
    return deposit(open_suite(folder), "zenodo", settings, publish=publish)


def unpacked(deposition, place):
    for name, content in deposition["files"].items():
        if name != "DATASHEET.md":
            zipfile.ZipFile(io.BytesIO(content)).extractall(place)
    [folder] = place.iterdir()
    return folder


def uploads(zenodo):
    return [path for _, path in zenodo.log if path.startswith("/api/files")]


def states(zenodo):
    return [(x["conceptrecid"], x["metadata"]["version"], x["submitted"]) for x in zenodo.depositions.values()]


def test_a_draft_is_published_and_followed_by_the_next_version(zenodo, releases, tmp_path):
    assert "is a draft at" in send(releases / "1")
    with pytest.raises(InputError, match="unpublished draft of version 1"):
        send(releases / "2")
    assert send(releases / "1", publish=True).endswith("with the DOI 10.5072/zenodo.12.")
    assert len(uploads(zenodo)) == 2
    with pytest.raises(InputError, match="never overwritten"):
        send(releases / "1")
    send(releases / "2")
    assert states(zenodo) == [("11", "1", True), ("11", "2", False)]
    assert digests(unpacked(zenodo.depositions[14], tmp_path / "got")) == digests(releases / "2")
    del zenodo.depositions[14]
    assert "10.5072/zenodo.16" in send(releases / "2")
    assert TOKEN not in (releases / "zenodo.json").read_text() + str(zenodo.log)


def test_prices_are_withheld_and_the_copy_verifies(zenodo, releases, tmp_path):
    write(releases / "2", {"leaderboard.parquet": b"market scores"})
    (releases / "2/SHA256SUMS").unlink()
    checksums.write(releases / "2")
    before = digests(releases / "2")
    assert "0.9876" in (releases / "2/CHANGES.md").read_text()
    for _ in range(2):
        assert "withheld" in send(releases / "2", prices_to_zenodo=False)
    assert len(uploads(zenodo)) == 2
    folder = unpacked(zenodo.depositions[12], tmp_path / "got")
    copy = open_suite(folder)
    assert verify(copy) == [] and copy.version == "2"
    assert copy.table("prices").collect().is_empty() and not (folder / "leaderboard.parquet").exists()
    assert "0.9876" not in (folder / "CHANGES.md").read_text()
    assert copy.hashes["tables/prices.parquet"] in (folder / "croissant.json").read_text()
    assert b"Prices: withheld" in zenodo.depositions[12]["files"]["DATASHEET.md"]
    assert digests(releases / "2") == before


def test_a_repeat_carries_on_after_an_outage_at_any_request(zenodo, releases, monkeypatch):
    monkeypatch.setattr("benchgen.release.publish.zenodo.deposit.verify", lambda release: [])
    for version in ("1", "2"):
        send(releases / version, publish=True)
    for cut in range(len(zenodo.log)):
        (releases / "zenodo.json").unlink()
        zenodo.depositions, zenodo.log, zenodo.next_id, zenodo.this_minute = {}, [], 10, 0
        zenodo.faults, zenodo.down_from = {cut: "lost"}, cut + 1
        for version in ("1", "2"):
            try:
                send(releases / version, publish=True)
            except InputError:
                zenodo.down_from = None
                if ("11", version, True) not in states(zenodo):
                    send(releases / version, publish=True)
        assert states(zenodo) == [("11", "1", True), ("11", "2", True)], cut
        assert sorted(zenodo.depositions[14]["files"]) == ["DATASHEET.md", "asos-bench-2.zip"]


def test_many_files_fit_the_limits_and_faults_pass(zenodo, releases, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "PART_BYTES", 1)
    write(releases / "1", {f"report/{n}.html": bytes(50_000) for n in range(120)})
    (releases / "1/SHA256SUMS").unlink()
    checksums.write(releases / "1")
    zenodo.this_minute, zenodo.faults = 90, {3: 502, 4: "lost"}
    send(releases / "1", publish=True)
    assert zenodo.waits == [1, 2, 61] and len(zenodo.depositions[12]["files"]) > 10
    assert digests(unpacked(zenodo.depositions[12], tmp_path / "got")) == digests(releases / "1")


@pytest.mark.parametrize("number", [11, 12], ids=["all versions", "one version"])
def test_the_setting_serves_a_fresh_folder(zenodo, releases, number):
    send(releases / "1", publish=True)
    with pytest.raises(InputError, match="went to record 11"):
        send(releases / "2", zenodo_record=99)
    (releases / "zenodo.json").unlink()
    with pytest.raises(InputError, match="no record 99"):
        send(releases / "2", zenodo_record=99)
    for _ in range(2):
        send(releases / "2", zenodo_record=number)
    assert states(zenodo) == [("11", "1", True), ("11", "2", False)]


def test_the_token_stays_with_the_service(zenodo, releases, monkeypatch):
    with closing(Zenodo()) as other:
        zenodo.bucket_api = other.api
        with pytest.raises(InputError, match="another host"):
            send(releases / "1")
        assert other.log == []
    for token in ("wrong-secret", "two\nsecret lines"):
        monkeypatch.setenv("ZENODO_TOKEN", token)
        with pytest.raises(InputError, match="ZENODO_TOKEN") as caught:
            send(releases / "1")
        assert "secret" not in str(caught.value)


def test_what_is_missing_or_damaged_is_named_before_any_request(zenodo, releases):
    for given, missing in (({}, "authors"), ({"authors": ["A"]}, "licence"), (NAMED, "ZENODO_SANDBOX_TOKEN")):
        with pytest.raises(InputError, match=missing):
            check_ready("zenodo-sandbox", ReleaseSettings(**given))
    Store(releases).write("zenodo.json", b"{")
    with pytest.raises(InputError, match=r"zenodo\.json is damaged"):
        send(releases / "1")
    flip_byte(releases / "1/testing/KPIT.parquet")
    with pytest.raises(InputError, match="fails validation"):
        send(releases / "1")
    assert zenodo.log == []


@pytest.mark.parametrize("remembered", [True, False])
def test_publishing_keeps_what_the_user_edited_in_the_draft(zenodo, releases, remembered):
    send(releases / "1")
    draft = zenodo.depositions[12]
    edits = {"title": "Mine", "creators": [{"name": "Roe, Sam"}], "notes": "Hello", "grants": [{"id": "1::2"}]}
    draft["metadata"] |= edits
    draft["files"]["paper.pdf"] = b"%PDF"
    if not remembered:
        (releases / "zenodo.json").write_text('{"record": 11, "deposition": 12}')
    send(releases / "1", publish=True)
    assert draft["submitted"] and draft["metadata"].items() >= edits.items() and "paper.pdf" in draft["files"]
    send(releases / "2")
    following = zenodo.depositions[14]
    assert following["metadata"]["grants"] == edits["grants"] and following["metadata"]["title"] != "Mine"


def test_a_changed_setting_reaches_the_draft_and_organisations_stay_so(zenodo, releases):
    authors = ["Doe, Jane", "An Institute", {"name": "Wind, Inc.", "organisation": True}]
    for licence in ("CC-BY-4.0", "CC0-1.0"):
        deposit(open_suite(releases / "1"), "zenodo", ReleaseSettings(authors=authors, licence=licence), publish=False)
        draft = zenodo.depositions[12]
        assert draft["metadata"]["license"] == licence.lower() and "notes" not in draft["metadata"]
        assert draft["organisations"] == ["An Institute", "Wind, Inc."]
        draft["metadata"].setdefault("language", licence)
    assert draft["metadata"]["language"] == "CC-BY-4.0"


def test_a_lost_answer_or_a_failed_transfer_at_any_request_is_made_good(zenodo, releases, monkeypatch):
    monkeypatch.setattr("benchgen.release.publish.zenodo.deposit.verify", lambda release: [])
    send(releases / "1", publish=True)
    memory, start = (releases / "zenodo.json").read_text(), len(zenodo.log)
    send(releases / "2")
    requests = zenodo.log[start:]
    assert any(path.endswith("newversion") for _, path in requests)
    for number, (_, path) in enumerate(requests):
        zenodo.depositions, zenodo.log, zenodo.next_id, zenodo.this_minute = {12: zenodo.depositions[12]}, [], 12, 0
        (releases / "zenodo.json").write_text(memory)
        failed = (400, {"message": "The file upload transfer failed, please try again."})
        zenodo.faults = {number: failed if path.startswith("/api/files") else "lost"}
        send(releases / "2")
        assert sorted(zenodo.depositions[14]["files"]) == ["DATASHEET.md", "asos-bench-2.zip"], path


@pytest.mark.parametrize(("body", "blamed"), [({"message": "Permission denied."}, True), ("<html>Forbidden", False)])
def test_not_every_403_is_blamed_on_the_token(zenodo, releases, body, blamed):
    zenodo.faults = {0: (403, body)}
    with pytest.raises(InputError) as caught:
        send(releases / "1")
    assert ("ZENODO_TOKEN" in str(caught.value)) == blamed


def test_a_release_too_large_for_a_record_is_refused_before_any_request(zenodo, releases):
    os.truncate(releases / "1/testing/KPIT.parquet", 51 * 10**9)  # A sparse file.
    with pytest.raises(InputError, match=r"is 51.0 GB, and a Zenodo record holds 50 GB"):
        send(releases / "1")
    (releases / "1/testing/KPIT.parquet").unlink()
    assert zenodo.log == []


def test_a_sandbox_doi_is_never_given_out(zenodo, releases, monkeypatch):
    monkeypatch.setenv("ZENODO_SANDBOX_TOKEN", TOKEN)
    settings = ReleaseSettings(**NAMED)
    for publish in (False, True):
        said = deposit(open_suite(releases / "1"), "zenodo-sandbox", settings, publish=publish)
        assert "10.5072" not in said and "must not be cited" in said
    assert known_url(releases, "zenodo-sandbox", settings) is None
    assert known_url(releases, "zenodo", ReleaseSettings(zenodo_record=7)) == "https://zenodo.org/records/7"
