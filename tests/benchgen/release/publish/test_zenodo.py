import os
from contextlib import closing

import pytest

from asos_etl import InputError
from benchgen import open_suite
from benchgen.release import checksums
from benchgen.release.check.verify import verify
from benchgen.release.publish.zenodo import packing
from benchgen.release.publish.zenodo.deposit import check_ready, deposit, known_url
from benchgen.release.settings import ReleaseSettings
from benchgen.suite.store import Store

from samples import digests, flip_byte, write
from zenodo_imitation import NAMED, TOKEN, Zenodo, send


def test_a_draft_is_published_and_followed_by_the_next_version(zenodo, releases, tmp_path):
    assert "is a draft at" in send(releases / "1")
    with pytest.raises(InputError, match="unpublished draft of version 1"):
        send(releases / "2")
    assert send(releases / "1", publish=True).endswith("with the DOI 10.5072/zenodo.12.")
    assert len(zenodo.uploads()) == 2
    with pytest.raises(InputError, match="never overwritten"):
        send(releases / "1")
    send(releases / "2")
    assert zenodo.states() == [("11", "1", True), ("11", "2", False)]
    assert digests(zenodo.unpack("14", tmp_path / "got")) == digests(releases / "2")
    del zenodo.records["14"]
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
    assert len(zenodo.uploads()) == 2
    folder = zenodo.unpack("12", tmp_path / "got")
    copy = open_suite(folder)
    assert verify(copy) == [] and copy.version == "2"
    assert copy.table("prices").collect().is_empty() and not (folder / "leaderboard.parquet").exists()
    assert (
        "0.9876" not in (folder / "CHANGES.md").read_text() and "Compared with 1" in (folder / "CHANGES.md").read_text()
    )
    assert copy.hashes["tables/prices.parquet"] in (folder / "croissant.json").read_text()
    assert b"Prices: withheld" in zenodo.records["12"]["files"]["DATASHEET.md"]
    assert digests(releases / "2") == before


def test_a_repeat_carries_on_after_an_outage_at_any_request(zenodo, releases, monkeypatch):
    monkeypatch.setattr("benchgen.release.publish.zenodo.deposit.verify", lambda release: [])
    for version in ("1", "2"):
        send(releases / version, publish=True)
    for cut in range(len(zenodo.log)):
        (releases / "zenodo.json").unlink()
        zenodo.records, zenodo.log, zenodo.next_id, zenodo.this_minute = {}, [], 10, 0
        zenodo.faults, zenodo.down_from = {cut: "lost"}, cut + 1
        for version in ("1", "2"):
            try:
                send(releases / version, publish=True)
            except InputError:
                zenodo.down_from = None
                if ("11", version, True) not in zenodo.states():
                    send(releases / version, publish=True)
        assert zenodo.states() == [("11", "1", True), ("11", "2", True)], cut
        assert sorted(zenodo.records["14"]["files"]) == ["DATASHEET.md", "asos-bench-2.zip"]


def test_many_files_fit_the_limits_and_faults_pass(zenodo, releases, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "PART_BYTES", 1)
    write(releases / "1", {f"report/{n}.html": bytes(50_000) for n in range(120)})
    (releases / "1/SHA256SUMS").unlink()
    checksums.write(releases / "1")
    zenodo.this_minute, zenodo.faults = 70, {5: 502, 6: "lost"}
    send(releases / "1", publish=True)
    assert zenodo.waits[:3] == [1, 2, 61] and len(zenodo.records["12"]["files"]) > 10
    assert digests(zenodo.unpack("12", tmp_path / "got")) == digests(releases / "1")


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
    assert zenodo.states() == [("11", "1", True), ("11", "2", False)]


def test_the_token_stays_with_the_service(zenodo, releases, monkeypatch):
    send(releases / "1", publish=True)
    with closing(Zenodo()) as other:
        zenodo.linked_api = other.api
        with pytest.raises(InputError, match="another host"):
            send(releases / "2")
        assert other.log == []
    zenodo.linked_api = zenodo.api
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


def test_a_lost_answer_or_a_broken_transfer_at_any_request_is_made_good(zenodo, releases, monkeypatch):
    monkeypatch.setattr("benchgen.release.publish.zenodo.deposit.verify", lambda release: [])
    send(releases / "1", publish=True)
    memory, start = (releases / "zenodo.json").read_text(), len(zenodo.log)
    send(releases / "2", publish=True)
    requests = zenodo.log[start:]
    faults = [(number, "lost") for number in range(len(requests))]
    faults += [(number, "broken") for number, (_, path) in enumerate(requests) if path.endswith("/content")]
    assert len(faults) == len(requests) + 2
    for number, fault in faults:
        zenodo.records, zenodo.log, zenodo.next_id, zenodo.this_minute = {"12": zenodo.records["12"]}, [], 12, 0
        (releases / "zenodo.json").write_text(memory)
        zenodo.faults = {number: fault}
        assert send(releases / "2", publish=True).endswith("10.5072/zenodo.14."), requests[number]
        assert sorted(zenodo.records["14"]["files"]) == ["DATASHEET.md", "asos-bench-2.zip"]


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


@pytest.mark.parametrize("so_far", ["nothing", "a draft", "a version"])
def test_a_wrong_token_is_called_so(zenodo, releases, monkeypatch, so_far):
    if so_far != "nothing":
        send(releases / "1", publish=so_far == "a version")
    monkeypatch.setenv("ZENODO_TOKEN", "wrong")
    with pytest.raises(InputError, match="Check that ZENODO_TOKEN is a token") as caught:
        send(releases / "2")
    assert "Page size" not in str(caught.value)


def test_a_token_that_an_answer_repeats_is_not_shown(zenodo, releases):
    zenodo.faults = {0: (401, {"message": f"{TOKEN} is not valid"})}
    with pytest.raises(InputError, match=r"\(token\) is not valid"):
        send(releases / "1")


def test_a_transfer_that_keeps_breaking_is_reported_in_zenodos_words(zenodo, releases):
    zenodo.faults = dict.fromkeys(range(5, 40, 3), "broken")
    with pytest.raises(InputError, match=r"\(The transfer failed\.\)"):
        send(releases / "1")
