import pytest

from kltrig.sim.mutation.trial import try_mutants


@pytest.mark.long
def test_the_bench_kills_the_masks_mutants_but_the_two_that_the_docs_name(program):
    program("g++")
    survivors = [str(mutant) for mutant, complaint in try_mutants("mask", 16, 1) if not complaint]
    assert [name.split("_")[0] for name in survivors] == ["starts.edges.lower", "bin"]
