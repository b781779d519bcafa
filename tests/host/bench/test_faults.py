import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.host.bench.faults import PLACES, fault_rows, fault_table
from kltrig.host.formats.recording import ReadOptions
from support.periodic import white_noise


def stepped_noise(periods):
    levels = np.tile(np.float32([1, 1.5, 1.2, 1]).repeat(2048), periods)
    return levels * white_noise(np.random.default_rng(0), len(levels))


def test_each_trigger_wins_where_it_should():
    rows = {row.fault: row.catches for row in fault_rows(stepped_noise(50), lengths=(8, 1024))}
    limited, burst = rows["constant envelope at unchanged power"], rows["burst 20 dB above the local power"]
    assert (limited["kl"].found, limited["kl"].elsewhere, limited["kl"].shortest) == (PLACES, 0, 1024)
    assert limited["power"].found <= 2
    assert limited["power"].shortest is None
    assert (burst["level"].found, burst["level"].shortest) == (PLACES, 8)
    assert rows["2 dB drop"]["power"].found == PLACES


@pytest.mark.parametrize(
    ("samples", "message"), [(stepped_noise(10), "longer recording"), (np.ones(100), "give an I/Q recording")]
)
def test_unsuitable_recordings_are_refused(tmp_path, samples, message):
    np.save(tmp_path / "signal.npy", samples)
    with pytest.raises(InputError, match=message):
        fault_table(tmp_path / "signal.npy")


@pytest.mark.long
def test_the_table_on_lte(data):
    rows = fault_table(data / "rf/f2565_s1.92_g0_1s.bin", ReadOptions(format="cu8"))
    print(*rows, sep="\n")
    assert all(row.catches["kl"].found >= 14 and row.catches["kl"].elsewhere <= 1 for row in rows[:4])
