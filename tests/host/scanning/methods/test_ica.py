import json
import tracemalloc

import numpy as np
import pytest
from matplotlib.figure import Figure

from kltrig.golden.errors import InputError
from kltrig.golden.signals.paper import D_CLEAN_SAMPLES, signal_d
from kltrig.golden.signals.paper_waveforms import noise
from kltrig.host.gateware.design import plan_design
from kltrig.host.scanning.prepare import prepare
from kltrig.host.scanning.scan import scan
from kltrig.host.settings.profile import Profile


@pytest.fixture
def ica(kltrig):
    def run(*arguments, command="scan", input=None):
        result = kltrig(command, *arguments, "--detector", "ica", "--json", input=input)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


@pytest.fixture
def tone(tmp_path):
    """Noise, with a tone at -0.25 of the rate over samples 300,000 to 320,000."""
    samples = noise(np.random.default_rng(0), 400_000)
    samples[300_000:320_000] += 2 * np.exp(-0.5j * np.pi * np.arange(20_000))
    np.save(tmp_path / "tone.npy", samples)
    return tmp_path / "tone.npy"


@pytest.fixture
def codes(tmp_path):
    """A sine in 12-bit codes that leaves its range at sample 2,500."""
    words = (500 * np.sin(np.arange(3000) / 7)).astype(np.int16)
    words[2500:2506] = 1500
    np.save(tmp_path / "codes.npy", words)
    return tmp_path / "codes.npy"


def test_finds_the_hop_in_a_real_recording(ica, data):
    arguments = data / "rf" / "experiment_data.npy", "--train-length", 11000
    learning, frozen = ica(*arguments)["events"], ica(*arguments, "--freeze")["events"]
    for events in (learning, frozen):
        assert events[0]["low"] < 0.21 < events[0]["high"] and abs(events[0]["start"] - 12_000) < 1024
        assert not [event for event in events if event["end"] >= 101_000 and event["start"] <= 114_000]
    assert learning[0]["high"] - learning[0]["low"] < 0.05
    assert abs(frozen[0]["end"] - 99_000) < 1024 and frozen[-1]["end"] == 131_071


def test_boxes_every_bluetooth_burst_and_nothing_else(ica, tmp_path):
    signal = signal_d()
    np.save(tmp_path / "d.npy", signal.samples)
    events = ica(tmp_path / "d.npy", "--train-length", D_CLEAN_SAMPLES)["events"]
    for event, burst in zip(events, signal.anomalies, strict=True):
        assert abs(event["start"] - burst.start) < 3 * 1024 > abs(event["end"] - burst.end)
        assert event["low"] < burst.frequency < event["high"]


def test_edges_in_hertz_reach_sigmf_and_the_plot(ica, tone, tmp_path):
    np.load(tone).tofile(tmp_path / "in.sigmf-data")
    description = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.0.0"}
    captures = [{"core:sample_start": 0, "core:frequency": 433e6}]
    (tmp_path / "in.sigmf-meta").write_text(
        json.dumps({"global": description, "captures": captures, "annotations": []})
    )
    outputs = "--annotate", tmp_path / "out.sigmf-meta", "--plot", tmp_path / "out.png"
    (event,) = ica(tmp_path / "in.sigmf-meta", *outputs)["events"]
    assert 432.74e6 < event["low_hz"] < 432.75e6 < event["high_hz"] < 432.76e6
    (box,) = json.loads((tmp_path / "out.sigmf-meta").read_text())["annotations"]
    assert (box["core:freq_lower_edge"], box["core:freq_upper_edge"]) == (event["low_hz"], event["high_hz"])
    assert (tmp_path / "out.png").stat().st_size > 50_000


@pytest.mark.parametrize(
    "options", [(), ("--memory", 90_000), ("--domain", "values"), ("--decimate", 16, "--freeze")]
)
def test_a_profile_gives_the_same_result_without_training(ica, tone, tmp_path, options):
    first = ica(tone, "--train-length", 100_000, "--save-profile", tmp_path / "p.json", *options)
    assert first["events"] and all(299_000 < event["start"] < 320_000 for event in first["events"])
    again = ica(tone, "--profile", tmp_path / "p.json")
    assert (again["settings"], again["events"]) == (first["settings"], first["events"])


def test_a_pipe_gives_the_events_of_the_file(ica, tone):
    piped = ica("-", "--format", "cf32", "--train-length", 100_000, input=np.load(tone).tobytes())
    assert piped["events"] == ica(tone, "--train-length", 100_000)["events"] != []


def test_a_real_signal_has_no_mirrored_events(ica, tone):
    np.save(tone, np.load(tone).real)
    (event,) = ica(tone, "--domain", "spectrogram")["events"]
    assert 0.24 < event["low"] < 0.25 < event["high"] < 0.26


def test_memory_does_not_grow_with_the_recording(tmp_path):
    block, peaks = noise(np.random.default_rng(0), 1 << 20).tobytes(), []
    for blocks in (3, 3, 12):
        (tmp_path / "noise.cf32").write_bytes(block * blocks)
        tracemalloc.start()
        scan(tmp_path / "noise.cf32", detector="ica", train_length=50_000)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_the_simulated_core_gives_the_events_of_the_scan(ica, codes, tmp_path):
    scanned = ica(codes, "--train-length", 2000, "--plot", tmp_path / "values.png")
    simulated = ica(codes, "--train-length", 2000, "--backend", "python", command="sim")
    assert [(event["start"], event["end"]) for event in scanned["events"]] == [(2502, 2505)]
    assert (simulated["events"], simulated["mismatches"]) == (scanned["events"], 0)


def test_naming_the_ica_core_chooses_its_detector(kltrig, codes):
    flags = "--core", "ica", "--train-length", 200, "--count", 300, "--backend", "python", "--json"
    result = json.loads(kltrig("sim", codes, *flags).stdout)
    assert (result["detector"], result["mismatches"]) == ("ica", 0)


def core_settings_from_profile(profile, **flags):
    return plan_design("ulx3s-25f", source="uart", profile=profile, **flags)[0].settings


def test_a_profile_alone_gives_the_cores_settings(codes, tone):
    with prepare(codes, detector="ica", train_length=2000) as prepared:
        assert core_settings_from_profile(prepared.profile) == prepared.plan.core_settings
        assert core_settings_from_profile(prepared.profile, threshold=9).threshold == 9
    with pytest.raises(InputError, match="--domain values"):
        core_settings_from_profile(scan(tone, detector="ica").profile)
    with pytest.raises(InputError, match="needs a trained histogram"):
        core_settings_from_profile(Profile(detector="ica", sample_rate=None, settings={}))


def test_warns_when_nothing_can_be_flagged_or_an_anomaly_became_normal(kltrig, tone):
    def warnings(*options):
        return kltrig("scan", tone, "--detector", "ica", *options).stderr

    assert "no bin is rare enough" in warnings("--threshold", 40)
    assert "were taken as clean" in warnings()
    assert "--freeze" in warnings("--domain", "values")
    assert "warning" not in warnings("--domain", "values", "--freeze", "--train-length", 100_000)


@pytest.mark.parametrize("options", [("--train-length", 1_000_000), ("--count", 20_000)])
def test_warns_when_the_whole_input_is_training_data(ica, tone, options):
    (warning,) = ica(tone, *options)["warnings"]
    assert "a fault among them counts as normal" in warning


@pytest.mark.parametrize("level", [np.int16(7), 0.0, 0j, 1 + 1j])
def test_constant_training_data_is_named_and_a_change_is_found(ica, tmp_path, level):
    samples = np.full(50_000, level)
    samples[40_000:40_500] += np.random.default_rng(0).integers(3, 9, 500).astype(samples.dtype)
    np.save(tmp_path / "flat.npy", samples)
    result = ica(tmp_path / "flat.npy", "--train-length", 30_000)
    assert "is constant" in result["warnings"][0] and "only level" in result["reasons"]["range"]
    assert result["events"] and all(39_000 < event["start"] < 40_500 for event in result["events"])


def test_a_profile_of_the_wrong_kind_is_refused_with_the_cure(kltrig, ica, tone, codes, tmp_path):
    for path, command, cure in ((tone, "sim", "--domain values"), (codes, "scan", "train again")):
        ica(path, "--save-profile", tmp_path / "p.json")
        result = kltrig(command, tone, "--profile", tmp_path / "p.json")
        assert result.exit_code == 2 and cure in result.stderr


def test_the_spectrogram_lines_up_with_the_score_and_its_key_is_legible(ica, tone, tmp_path, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *a, **k: (figures.append(a[0]), save(*a, **k)))
    ica(tone, "--start", 200_000, "--plot", tmp_path / "out.png")
    panels = figures[0].axes
    assert len(panels) == 3 and len({(*axes.bbox.intervalx, *axes.get_xlim()) for axes in panels}) == 1
    assert len(panels[-1].child_axes[0].get_xticks()) <= 6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--train-length", 3000), "8 are needed"),
        (("--train-length", 10, "--domain", "values"), "at least 64"),
        (("--fft-size", 1001), "even number"),
        (("--cluster", 0), "--cluster is 0"),
        (("--bins", 1000), "bins is 1000"),
        (("--min-cells", 0), "--min-cells is 0"),
        (("--memory", 1), "--memory is 1"),
        (("--memory", 1000, "--freeze"), "leave out --freeze or --memory"),
        (("--threshold", 3, "--threshold-factor", 2), "give one"),
        (("--threshold", -1), "0 to 64 bits"),
        (("--decimate", 0), "--decimate is 0"),
        (("--domain", "spectrogram", "--decimate", 4), "only with --domain values"),
        (("--measure", "power", "--fft-size", 64), "only with --domain spectrogram"),
    ],
)
def test_refuses_bad_options(kltrig, tone, options, cause):
    result = kltrig("scan", tone, "--detector", "ica", *options)
    assert result.exit_code == 2 and cause in result.stderr


@pytest.mark.parametrize(
    ("state", "flags", "cause"),
    [
        ({}, {"bins": 16}, "trained with bins 32"),
        ({"counts": "many"}, {}, "damaged"),
        ({"floor": [0.0]}, {}, "train again"),
        ({"floor": ["a"] * 1024}, {}, "damaged"),
    ],
)
def test_refuses_a_profile_that_does_not_fit(tone, state, flags, cause):
    profile = scan(tone, detector="ica").profile
    profile.state.update(state)
    with pytest.raises(InputError, match=cause):
        scan(tone, profile=profile, **flags)
