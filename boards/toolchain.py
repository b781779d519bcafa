"""From a top-level design to a bitstream, through YoWASP. Every step is cached by a hash of its input."""

import hashlib
import json
import struct
import zlib
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..golden.errors import CheckFailed
from ..golden.progress import Progress, no_progress
from ..hdl.tools.cache import cache_entry, cache_root, intact, seal
from ..hdl.tools.yowasp import run_tool, tool_path
from .anchors import ANCHORED, with_anchored_rams
from .board import Board
from .nextpnr import Placement, earlier_placement, place_and_route

SEEDS = 4
_PLAIN_SEEDS = 2  # anchoring takes a second placement
_HOPELESS = 0.8  # seeds move the clock by about a tenth
# Amaranth names an element of an array `x[1]`. With such names Yosys 0.71 can stop on an assertion.
_HIDE_ELEMENTS = "rename -hide w:*]"


@dataclass(frozen=True)
class Outcome:
    best: Placement
    seeds_tried: int
    bitstream: Path | None
    """None where no seed met timing."""
    cached: bool


@dataclass(frozen=True)
class BuildPlan:
    """All that decides a bitstream, but for the seed."""

    board: Board
    files: dict[str, str]
    nextpnr_arguments: list[str]
    plain_seeds: int = _PLAIN_SEEDS
    """How many placements are tried before the block RAMs are anchored."""

    @classmethod
    def of(cls, board: Board, top: Any, *, crowded: bool = False) -> "BuildPlan":
        platform = board.platform()
        # Without source locations the hash depends on the design alone.
        prepared = platform.prepare(top, emit_src=False).files
        files = {name: text for name, text in prepared.items() if name.endswith((".il", ".lpf", ".pcf"))}
        files["top.ys"] = (
            f"read_rtlil top.il\n{_HIDE_ELEMENTS}\n{board.family.synthesis()}\nwrite_json netlist.json\n"
        )
        return cls(board, files, board.family.place_and_route(platform), 0 if crowded else _PLAIN_SEEDS)

    @property
    def nextpnr(self) -> str:
        return f"nextpnr-{self.board.family.name}"

    def digest(self) -> str:
        board = self.board
        tools = [version(f"yowasp-{tool}") for tool in ("yosys", self.nextpnr)]
        steps = [self.nextpnr_arguments, board.family.pack(board.pack_options), board.dfu_id]
        return hashlib.sha256(json.dumps([self.files, steps, tools]).encode()).hexdigest()[:24]

    def run(self, seeds: int = SEEDS, progress: Progress = no_progress) -> Outcome:
        """Synthesise once, then try up to `seeds` placements, and pack the first that meets timing."""
        tool_path(self.nextpnr)
        tried, cached = [], True
        with cache_entry(builds_folder() / self.digest()) as folder:
            bitstream = folder / "bitstream"
            for seed in range(1, seeds + 1):
                placement = earlier_placement(folder, seed)
                if placement is None or (placement.margin >= 1 and not intact(bitstream)):
                    self._synthesise(folder, progress)
                    placement = self._place(folder, seed, progress)
                    cached = False
                    if placement.margin >= 1:
                        self._pack(folder, bitstream, progress)
                tried.append(placement)
                if not _HOPELESS <= placement.margin < 1:
                    break
        best = max(tried, key=lambda placement: placement.margin)
        return Outcome(best, len(tried), bitstream if best.margin >= 1 else None, cached)

    def _place(self, folder: Path, seed: int, progress: Progress) -> Placement:
        arguments, family = self.nextpnr_arguments, self.board.family
        if seed > self.plain_seeds and family.anchors_rams:
            progress("Finding sites for the block RAMs", None)
            arguments = with_anchored_rams(
                self.nextpnr, arguments, folder, seed, family.resources["block_rams"]
            )
        return place_and_route(self.nextpnr, arguments, folder, seed, progress)

    def _synthesise(self, folder: Path, progress: Progress) -> None:
        if intact(folder / "top.json", *(folder / name for name in self.files)):
            return
        for name, text in self.files.items():
            (folder / name).write_text(text, encoding="utf-8")
            seal(folder / name)
        run_tool("yosys", ["-V"], folder, progress=progress)
        progress("Synthesising", None)
        run_tool("yosys", ["-q", "-l", "yosys.log", "-s", "top.ys"], folder)
        # Yosys can drop a multiplier this way and still exit with 0.
        if "Driver-driver conflict" in (folder / "yosys.log").read_text(encoding="utf-8", errors="replace"):
            raise CheckFailed(f"Yosys found conflicting drivers and lost logic; see {folder / 'yosys.log'}")
        seal((folder / "netlist.json").replace(folder / "top.json"))

    def _pack(self, folder: Path, bitstream: Path, progress: Progress) -> None:
        tool, *arguments = self.board.family.pack(self.board.pack_options)
        progress("Packing the bitstream", None)
        run_tool(tool, arguments, folder)
        packed = folder / "top.bitstream"
        if self.board.dfu_id:
            packed.write_bytes(with_dfu_suffix(packed.read_bytes(), *self.board.dfu_id))
        seal(packed.replace(bitstream))
        for name in ("top.json", ANCHORED, "top.routed", "top.il"):  # tens of megabytes
            (folder / name).unlink(missing_ok=True)


def with_dfu_suffix(bitstream: bytes, vendor: int, product: int) -> bytes:
    """What `dfu-suffix -a` appends, which YoWASP does not supply."""
    any_release, dfu_version, length = 0xFFFF, 0x0100, 16
    marked = bitstream + struct.pack("<4H3sB", any_release, product, vendor, dfu_version, b"UFD", length)
    return marked + struct.pack("<I", zlib.crc32(marked) ^ 0xFFFFFFFF)


def builds_folder() -> Path:
    return cache_root() / "builds"
