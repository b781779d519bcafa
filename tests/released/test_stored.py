"""What users stored with the release opens whole, and given settings keep their results."""

import hashlib
import json

import pytest
from released import runs
from released.pins import FOLDER, breaks, case, pinned, require

from kltrig.host import Profile, verify

CHECKSUM_OF_THE_LIST = "98223fd51d93f1ae5e0ede56367265a5aa97634e6b5d6e40cd1077518235ec4e"


def test_no_pinned_file_has_changed():
    listing = (FOLDER / "SHA256SUMS").read_bytes()
    assert hashlib.sha256(listing).hexdigest() == CHECKSUM_OF_THE_LIST
    listed = {name: digest for digest, name in map(str.split, listing.decode().splitlines())}
    paths = [path for path in FOLDER.rglob("*") if path.is_file() and path.name != "SHA256SUMS"]
    assert {
        p.relative_to(FOLDER).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in paths
    } == listed


@pytest.mark.parametrize(
    "line", [case(line, line.startswith("sim frames")) for line in pinned("results") if "PORT" not in line]
)
def test_results(line, copy):
    require(breaks(pinned("results")[line]["result"], runs.result_of(line)))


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
