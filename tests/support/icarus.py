"""Runs Verilog in Icarus."""

import subprocess


def run_icarus(program, folder, *sources, flags=("-g2005",), arguments=()):
    """Compiles and runs `sources` in `folder`, and returns the finished process."""
    compiling = [program("iverilog"), *flags, "-o", "run.vvp", *map(str, sources)]
    compiled = subprocess.run(compiling, cwd=folder, capture_output=True, text=True)
    assert compiled.returncode == 0, compiled.stderr
    return subprocess.run(
        [program("vvp"), "-n", "run.vvp", *arguments], cwd=folder, capture_output=True, text=True
    )


def assert_passes(program, result, *sources, flags=("-g2005",)):
    """Runs an export's test bench on its Verilog, or on `sources`. Some results must have triggered."""
    bench = result.files["testbench"]
    run = run_icarus(program, bench.parent, bench, *(sources or [result.files["verilog"]]), flags=flags)
    assert run.returncode == 0, run.stdout
    verdict = run.stdout.splitlines()[-1]
    assert verdict.startswith("PASS")
    results, triggered = (int(word) for word in verdict.split() if word.isdigit())
    assert 0 < triggered < results
    return results
