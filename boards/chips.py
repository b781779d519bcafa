"""The FPGAs on the boards, and what each holds."""

from dataclasses import replace

from ..golden.link.buffers import LARGE, SMALL
from .board import Chip
from .families.ecp5 import Ecp5
from .families.ice40 import Ice40

# nextpnr reports the 25F's resources for a 12F. Builds keep to what the 12F is sold with.
ECP5_12F = Chip(
    Ecp5(),
    luts=12_144,
    block_rams=32,
    multipliers=28,
    link_sizes=replace(LARGE, events=64, record=4096, feed=1024),
)
ECP5_25F = Chip(Ecp5(), luts=24_288, block_rams=56, multipliers=28)
ECP5_45F = Chip(Ecp5(), luts=43_848, block_rams=108, multipliers=72)
ECP5_85F = Chip(Ecp5(), luts=83_640, block_rams=208, multipliers=156)

# The binner takes two of its multipliers, and so does each reference. Beside the link, a second reference
# fills nine tenths of the logic cells, which the placer does not manage.
ICE40_UP5K = Chip(
    Ice40(),
    luts=5_280,
    block_rams=30,
    multipliers=8,
    link_sizes=SMALL,
    max_references=3,
    references_beside_link=1,
    max_decimate=1024,
    link_features=frozenset({"dither", "slope"}),
    cores=("compact",),
)
