import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.waves import BLOCKS, read_waves

PAGE = Path(__file__).parents[2] / "docs" / "simulation.md"


def examples(page):
    scope = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), scope)
    return scope


@pytest.mark.long
def test_the_wide_cores_example_passes():
    examples(PAGE.with_name("wide-core.md"))["test_a_dropout_fires_at_the_end_of_its_hop"]()


def test_the_examples_pass():
    scope = examples(PAGE)
    scope["test_a_dropout_fires_the_trigger"]("fast")
    scope["test_a_running_total"]()


def test_the_wrapped_core_fails_on_its_planted_bug_and_leaves_waves(tmp_path):
    pattern = r"```python\n([^`]*BufferedAlarm[^`]*)```.*?```text\n(.*?)\n```"
    example, message = re.search(pattern, PAGE.read_text(), re.DOTALL).groups()
    example = example.replace("strict=True", 'backend="python", strict=True')  # spares two compilations
    (tmp_path / "test_bug.py").write_text(example)
    mended = example.replace("ready.eq(1)", "ready.eq(queue.w_rdy)").replace("alarm.vcd", "mended.vcd")
    (tmp_path / "test_mended.py").write_text(mended)
    command = [sys.executable, "-m", "pytest", "-q"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "FAILED test_bug.py" in printed and "1 failed, 1 passed" in printed
    assert message in printed

    waves = read_waves(tmp_path / "alarm.vcd")
    assert waves["bench.mismatch"].argmax() == int(re.search(r"clock (\d+)", message)[1])
    for block in BLOCKS:
        inside = [values for name, values in waves.items() if f".core.pipeline.{block}." in name]
        assert any(len(set(values)) > 1 for values in inside), block
