import pytest
from click.testing import CliRunner

from kltrig.sim.mutation.__main__ import command


@pytest.mark.long
def test_no_mutant_of_the_wide_core_survives(program):
    program("g++")
    result = CliRunner().invoke(command, ["--core", "wide"])
    assert result.exit_code == 0, result.output
