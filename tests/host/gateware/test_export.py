# amaranth: UnusedElaboratable=no
import json
import re

import numpy as np
import pytest

from kltrig.golden.frontend import FrontEnd, Quantiser
from kltrig.host.gateware.exporting.beside import files_beside
from kltrig.host.gateware.exporting.export import export
from kltrig.host.settings.profile import Profile
from support.exports import assert_lints, ports_of
from support.icarus import assert_passes, run_icarus

pytestmark = pytest.mark.ci

SMALL = {"period": 50, "window": 12, "bins": 7, "references": 2, "threshold": 0.5}
TIGHT = {"max_period": 60, "max_window": 16, "max_bins": 8}
SMALL_FLAGS = [f"--{name}={value}" for name, value in SMALL.items()]
LANGUAGES = [("-g2005",), ("-g2012",)]


def lte(data, count):
    """16-bit I/Q off the air, up to a little after the first burst."""
    codes = np.fromfile(data / "rf" / "f2585_s1.92_g0_1s.bin", np.uint8).reshape(-1, 2)
    return ((codes[230_000 - count : 230_000].astype(np.int32) * 2 - 255) * 128).astype(np.int16)


def amplitude_words(pairs, decimate=1):
    values = FrontEnd("amplitude", decimate).values(pairs @ [1, 1j])
    return Quantiser(*np.percentile(values, [0.1, 99.9])).words(values)


def test_a_fixed_export_has_the_promised_ports_and_header(kltrig, tmp_path):
    run = kltrig("export", "--core", "compact", "--fixed", "--out", tmp_path / "k.v", "--json", *SMALL_FLAGS)
    result, text = json.loads(run.stdout), (tmp_path / "k.v").read_text()
    inputs, outputs = (
        {"clk": 1, "rst": 1, "i_valid": 1, "i_sample": 12},
        ("i_ready", "o_valid", "o_armed", "o_trigger"),
    )
    assert ports_of(tmp_path / "k.v") == {
        **{name: ("input", bits) for name, bits in inputs.items()},
        **dict.fromkeys(outputs, ("output", 1)),
        "o_score": ("output", 48),
    }
    assert re.findall(r"^module (\w+)", text, re.M) == ["kltrig"]
    assert re.search(rf"latency +{result['latency']} clocks", text)
    assert re.search(r"period +50 words", text)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["k.v", "k_tb.v", "k_vectors.hex"]


@pytest.mark.parametrize("name", ["main.h", "main_tb.v", "main_vectors.hex"])
def test_a_file_of_the_users_beside_the_output_stays(kltrig, tmp_path, name):
    (tmp_path / name).write_text("0 1 0\n// mine\n")
    done = kltrig("export", "--bus", "axi", "--period", 50, "--out", tmp_path / "main.v")
    assert done.exit_code == 2 and f"{name}, which kltrig did not write" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "0 1 0\n// mine\n"}


def test_our_own_files_are_replaced(tmp_path):
    export(tmp_path / "main.v", bus="axi", name="first", **SMALL, **TIGHT)
    result = export(tmp_path / "main.v", bus="axi", name="second", **SMALL, **TIGHT)
    assert all("second" in result.files[kind].read_text() for kind in ("testbench", "c_header"))


def test_names_that_are_not_plain_get_vectors_of_their_own(tmp_path):
    stems = ["触发", "检测", "a b", "a_b"]
    files = [files_beside(tmp_path / f"{stem}.v", testbench=True, c_header=False) for stem in stems]
    names = {each["vectors"].name for each in files}
    assert len(names) == 4 and "".join(names).isascii() and "a_b_vectors.hex" in names


def test_the_header_lists_each_cfg_input_with_its_value(tmp_path):
    result = export(tmp_path / "k.v", name="watchdog", testbench=False, range="-100:900", **SMALL, **TIGHT)
    text, ports = result.files["verilog"].read_text(), ports_of(result.files["verilog"])
    listed = {
        name: (int(bits), int(value))
        for name, bits, value in re.findall(r"// +cfg_(\w+) +(\d+) +(-?\d+)", text)
    }
    assert listed == {name: (ports[f"cfg_{name}"][1], value) for name, value in result.cfg.items()}
    assert (listed["low"], listed["period"][1]) == ((12, -100), 50)
    assert "module watchdog (" in text
    assert list(result.files) == ["verilog"]


@pytest.mark.parametrize("core", ["compact", "fast"])
@pytest.mark.parametrize("decimate", [32, pytest.param(1, marks=pytest.mark.long)])
def test_real_samples_match_the_model_in_both_languages(core, decimate, data, program, tmp_path):
    words = amplitude_words(lte(data, 60_000), decimate)
    lengths = {"period": 19200 // decimate, "window": 1024 // decimate}
    result = export(
        tmp_path / "k.v", core=core, fixed=True, vectors=words, references=2, threshold=0.4, **lengths
    )
    for flags in LANGUAGES:
        assert assert_passes(program, result, flags=flags) > len(words)
    assert_lints(program, result)


def test_real_iq_samples_match_the_model(data, program, tmp_path):
    settings = {"period": 4800, "window": 256, "references": 1, "bins": 8, "range": "0:0.7", "threshold": 0.5}
    result = export(tmp_path / "k.v", fixed=True, iq=True, decimate=8, vectors=lte(data, 20_000), **settings)
    assert (result.cfg["iq_shift"], result.cfg["high"]) == (4, round(0.7 * 32768 / 16))
    assert_passes(program, result)


@pytest.mark.parametrize(
    "options",
    [
        {"core": "fast", **SMALL, **TIGHT},
        {"core": "compact", **SMALL, **TIGHT, "references": 1},
        {"core": "ica"},
        {"core": "compact", **SMALL, **TIGHT, "measure": "amplitude", "range": "0:700"},
        {
            "core": "compact",
            **SMALL,
            **TIGHT,
            "iq": True,
            "decimate": 3,
            "decimate_mode": "pick",
            "window": 15,
        },
        {"core": "fast", **SMALL, "fixed": True, "decimate": 2, "window": 20},
        {"core": "fast", **SMALL, **TIGHT, "bus": "axi"},
        {"core": "compact", **SMALL, "bus": "axi", "fixed": True, "iq": True},
        {"core": "ica", "bus": "axi"},
    ],
    ids=lambda options: "-".join(
        str(v) if k in ("core", "bus") else k for k, v in options.items() if k not in SMALL | TIGHT
    ),
)
def test_every_kind_of_export_passes_its_own_bench(options, program, tmp_path):
    result = export(tmp_path / 'a "quoted" näme.v', **options)
    (tmp_path / "bench.v").write_text(result.files["testbench"].read_text())
    (tmp_path / "k.v").write_text(result.files["verilog"].read_text())
    result.files.update(testbench=tmp_path / "bench.v", verilog=tmp_path / "k.v")
    assert_passes(program, result)
    assert_lints(program, result)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return export(tmp_path_factory.mktemp("small") / "k.v", core="compact", **SMALL, **TIGHT)


@pytest.mark.parametrize(
    ("kind", "pattern", "edit", "complaint"),
    [
        ("verilog", r"(table\[3\] = \d+'d)\d+", r"\g<1>1", "a wrong result"),
        ("verilog", r"assign o_trigger = .*", "assign o_trigger = 0;", "a wrong result"),
        ("verilog", r"assign o_valid = .*", "assign o_valid = 0;", "stopped answering"),
        ("verilog", r"assign o_valid = .*", "assign o_valid = 1'bx;", "no sample asked for"),
        ("verilog", r"if \(rst\)", "if (1'b0)", "FAIL"),
        ("verilog", r"if \(cfg_load\)", "if (1'b0)", "a wrong result"),
        ("testbench", r"LATENCY = ", "LATENCY = 1 + ", "at the wrong time"),
        ("vectors", r"(?s)\n.*", "\n", "hold no result"),
    ],
)
def test_the_bench_fails_what_is_broken(small, kind, pattern, edit, complaint, program, tmp_path):
    for name, path in small.files.items():
        text, edits = re.subn(pattern, edit, path.read_text()) if name == kind else (path.read_text(), 1)
        assert edits
        (tmp_path / path.name).write_text(text)
    run = run_icarus(program, tmp_path, "k_tb.v", "k.v")
    assert run.returncode != 0
    assert complaint in run.stdout
    assert "PASS" not in run.stdout


def test_a_failing_bench_leaves_waves_that_end_with_the_mismatch(small, program, tmp_path):
    for path in small.files.values():
        (tmp_path / path.name).write_text(re.sub(r"(assign o_trigger =) .*", r"\1 0;", path.read_text()))
    assert "FAIL" in run_icarus(program, tmp_path, "k_tb.v", "k.v", arguments=["+waves=w.vcd"]).stdout
    header, changes = (tmp_path / "w.vcd").read_text().split("$enddefinitions")
    codes = {name: code for code, name in re.findall(r"\$var \w+ \d+ (\S+) (\S+)", header)}
    for block in ("model_score", "buffer", "updater", "log2_rom", "accumulator", "trigger"):
        assert any(block in name for name in codes), block
    assert "1" + codes["mismatch"] in changes.split()[-2000:]


def test_the_smallest_core_passes_and_a_bench_that_never_fires_is_pointed_out(program, tmp_path):
    tiny = {"period": 2, "window": 2, "bins": 2, "references": 1, "fixed": True}
    assert_passes(program, export(tmp_path / "k.v", threshold=0, **tiny))
    warnings = export(tmp_path / "k.v", threshold=99, max_bins=8, **tiny).warnings
    assert "--max-bins has no effect" in warnings[0]
    assert "within reach" in warnings[1]


def test_a_fixed_export_names_the_settings_that_it_guessed(tmp_path):
    result = export(tmp_path / "k.v", period=100, fixed=True, core="compact", testbench=False)
    assert "no --window and no --threshold was given" in result.warnings[0]


def test_a_profile_of_amplitudes_is_not_rectified_again(tmp_path):
    settings = {**SMALL, "measure": "amplitude", "range": [0.001, 0.05]}
    profile = Profile(detector="kld", sample_rate=1e6, settings=settings)
    result = export(tmp_path / "k.v", profile=profile, fixed=True, core="compact", testbench=False)
    assert "rectify" not in result.cfg
    assert (result.cfg["low"], result.cfg["high"]) == (-2048, 2048)
    assert "lo = 0.001 and hi = 0.05" in " ".join(
        result.files["verilog"].read_text().replace("//", "").split()
    )
    assert "not in 12-bit codes" in result.warnings[0]


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--name", "module"], "try module_trigger"),
        (["--name", "bool"], "try bool_trigger"),
        (["--name", "wreal"], "try wreal_trigger"),
        (["--name", "a;b"], "use a letter"),
        (["--out", "k.txt"], "must end in .v"),
        (["--decimate", "6"], "use 4 or 8"),
        (["--iq", "--measure", "frequency"], "use --measure amplitude"),
        (["--iq-shift", "1", "--range=0:0.9"], "use 4 to 5"),
        (["--iq-shift", "9"], "from 0 to 5"),
        (["--iq", "--range=0:0.0002"], "too few"),
        (["--core", "ica", "--fixed"], "trained histogram"),
        (["--core", "compact", "--detector", "ica"], "leave out --core"),
        (["--period", "10ms"], "--rate"),
        (["--vectors", "floats.npy"], "as integers"),
        (["--vectors", "short.npy"], "the warm-up"),
        (["--vectors", "k.v"], "is also an input"),
        (["--vectors", "missing.npy"], "cannot read"),
    ],
)
def test_refusals_name_the_cure_and_write_nothing(flags, cure, kltrig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("floats.npy", np.zeros(9))
    np.save("short.npy", np.zeros(9, np.int16))
    (tmp_path / "k.v").write_text("mine")
    run = kltrig("export", "--out", "k.v", *flags)
    assert (run.exit_code, (tmp_path / "k.v").read_text(), len(list(tmp_path.iterdir()))) == (2, "mine", 3)
    assert cure in run.stderr
