"""What users stored with the release opens whole, and given settings keep their results."""

import hashlib
import json
from pathlib import Path

import pytest
from released import runs
from released.pins import FOLDER, breaks, pinned, require

from kltrig.host import Profile, verify

CHECKSUM_OF_THE_LIST = "204d088556e43a269323440bbb5fc6d61a6855571850943e3601f8ff0521bc31"


def test_no_pinned_file_has_changed():
    listing = (FOLDER / "SHA256SUMS").read_bytes()
    assert hashlib.sha256(listing).hexdigest() == CHECKSUM_OF_THE_LIST
    listed = {name: digest for digest, name in map(str.split, listing.decode().splitlines())}
    paths = [path for path in FOLDER.rglob("*") if path.is_file() and path.name != "SHA256SUMS"]
    assert {
        p.relative_to(FOLDER).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in paths
    } == listed


@pytest.mark.parametrize("line", pinned("results"))
def test_results(line, copy):
    case = pinned("results")[line]
    require(breaks(case["result"], runs.result_of(line, case["board"])))


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.glob("files/*.profile.json")))
def test_a_profile_opens_whole_and_is_saved_whole(name, copy):
    stored = runs.read(name)
    del stored["format_version"]
    profile = Profile.load(name)
    require(breaks(stored, json.loads(json.dumps({key: getattr(profile, key) for key in stored}))))
    profile.save("again.json")
    require(breaks(stored, runs.read("again.json")))


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_event_logs_keep_their_columns_and_values(suffix, copy):
    runs.run(f"scan words.npy --rate 1M --profile kld.profile.json --events new.{suffix}")
    old, new = runs.read(f"events.{suffix}"), runs.read(f"new.{suffix}")
    require(breaks(old, new))
    if suffix == "csv":
        assert list(new[0])[: len(old[0])] == list(old[0])


@pytest.mark.parametrize("name", ["watch.csv", "watch.jsonl"])
def test_watch_appends_to_a_released_log(name, copy):
    before, old = Path(name).read_bytes(), runs.read(name)
    line = f"watch --port PORT --profile watch.profile.json --max-triggers 1 --duration 60 --events {name}"
    runs.run(line, "adc")
    assert Path(name).read_bytes().startswith(before)
    added = runs.read(name)[len(old) :]
    assert added
    for row in added:
        assert row.keys() >= old[0].keys() and None not in (*row, *map(row.get, old[0]))
        assert int(row["start"]) <= int(row["peak"]) <= int(row["end"])


def test_annotations_are_written_as_they_were(copy):
    runs.run("scan frames.cs8 --rate 1M --profile kld-iq.profile.json --annotate new.sigmf-meta")
    require(
        breaks(runs.read("annotated.sigmf-meta")["annotations"], runs.read("new.sigmf-meta")["annotations"])
    )


def test_annotating_a_released_file_again_loses_nothing_and_doubles_nothing(copy):
    stored = runs.read("annotated.sigmf-meta")
    runs.run("scan annotated.sigmf-meta --profile kld-iq.profile.json --annotate annotated.sigmf-meta")
    require(breaks(stored, runs.read("annotated.sigmf-meta")))


def test_a_released_capture_still_tells_scan_where_it_came_from(copy):
    runs.run("scan capture.sigmf-meta --save-profile new.json")
    stored = runs.read("capture.profile.json")["state"]["capture"]
    require(breaks(stored, runs.read("new.json")["state"]["capture"]))


@pytest.mark.parametrize("folder", ["build-kld", "build-ica"])
def test_a_released_build_record_still_judges_its_bitstream(folder, copy):
    result = verify(f"{folder}/pins.vcd", build=folder)
    assert result.passed and len(result.delays) == result.faults > 0
