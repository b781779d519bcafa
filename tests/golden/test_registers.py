"""Run this file to write the register table into docs/protocol.md."""

import re
from pathlib import Path

import pytest

from kltrig.golden.cores.registers import COMMON, FEATURES, INSTRUMENT, MAGIC, core_registers
from kltrig.golden.ica.core_settings import IcaLimits
from kltrig.golden.kl.settings import KlLimits
from kltrig.golden.link.frames import Frame, Kind, read_request
from kltrig.golden.mask.settings import MaskLimits
from kltrig.hdl.export.axi import axi_registers

PAGE = Path(__file__).resolve().parents[2] / "docs" / "protocol.md"
TABLE = re.compile(r"^\| Address \| Name .*\n(\|.*\n)+", re.MULTILINE)
KL = core_registers(KlLimits(max_period=2))
ICA = core_registers(IcaLimits(max_bins=32))


def table():
    rows = ["| Address | Name | Access | Bits | Meaning |", "|---|---|---|---|---|"]
    for r in sorted((*COMMON, *INSTRUMENT, *KL), key=lambda register: register.address):
        rows.append(f"| 0x{r.address:02X} | `{r.name}` | {r.access.value} | {r.bits} | {r.meaning} |")
    return "\n".join(rows) + "\n"


def test_the_docs_hold_the_map():
    assert TABLE.search(PAGE.read_text())[0] == table()


def test_the_docs_example_is_a_true_exchange():
    for frame in (read_request(7, 0, 1), Frame(Kind.READ, 7, 0, MAGIC.to_bytes(4, "little"))):
        assert frame.encode().hex(" ").upper() in PAGE.read_text()


@pytest.mark.parametrize("core", [KL, ICA, core_registers(MaskLimits(max_period=4))])
@pytest.mark.parametrize("bus", [(*COMMON, *INSTRUMENT), axi_registers(FEATURES, "wide")])
def test_no_two_registers_overlap(bus, core):
    taken = [r.address + word for r in (*bus, *core) for word in range(r.words)]
    assert len(taken) == len(set(taken))


def test_values_split_into_words_and_join_again():
    low, threshold = (next(r for r in KL if r.name == name) for name in ("low", "threshold"))
    assert low.split(-2048) == [0xFFFFF800] and low.join([0xFFFFF800]) == -2048
    assert threshold.split(5 << 32 | 7) == [7, 5] and threshold.join([7, 5]) == 5 << 32 | 7
    with pytest.raises(ValueError, match="does not fit"):
        threshold.split(1 << 48)


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(lambda match: table(), PAGE.read_text()))
