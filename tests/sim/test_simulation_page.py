import re
from pathlib import Path

import pytest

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
