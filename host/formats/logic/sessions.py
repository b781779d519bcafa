"""The sessions of sigrok, versions 1 and 2, and of DSView, which descends from it."""

import re

import numpy as np

from ....golden.errors import InputError
from ...units import parse_number
from ..binary.stored import cut_off_warning
from ..reading import limits
from ..reading.archives import Archive
from ..reading.columns import Column, ColumnRecording, Computed, scaled_values
from ..reading.source import Scratch, Source, read_array
from ..recording import ReadOptions, Recording, RecordingInfo

_MEMBER = re.compile(r"(logic-1|analog-1-\d{1,9}|[LOA]-\d{1,9}|data)(?:[-/](\d{1,9}))?")
_DSVIEW_DIVISIONS = 10


class _Track:
    """One run of numbered members, unpacked to a scratch file as far as it has been read."""

    def __init__(self, archive: Archive, names: list[str], unit: int) -> None:
        self.size, self.unit = sum(archive.sizes[name] for name in names), unit
        self._blocks = archive.blocks(names)
        self._scratch: Scratch | None = None

    def read(self, start: int, count: int) -> np.ndarray:
        """Bytes, in the shape (count, unit)."""
        self._scratch = self._scratch or Scratch()
        while self._scratch.size < (start + count) * self.unit:
            if (block := next(self._blocks, None)) is None:
                raise InputError("the session is damaged; copy or save it again")
            self._scratch.append(block)
        return read_array(self._scratch, start * self.unit, count * self.unit).reshape(count, self.unit)

    def bit(self, bit: int) -> Computed:
        return Computed(self.size // self.unit, lambda *part: self.read(*part)[:, bit // 8] >> bit % 8 & 1)

    def numbers(self, dtype: str, lane: int = 0) -> Computed:
        return Computed(self.size // self.unit, lambda *part: self.read(*part).view(dtype)[:, lane])

    def packed_bits(self, most: int) -> Computed:
        def read(start: int, count: int) -> np.ndarray:
            stored = self.read(start // 8, -(-(start + count) // 8) - start // 8)
            return np.unpackbits(stored, bitorder="little")[start % 8 :][:count]

        return Computed(min(8 * self.size, most), read)

    def close(self) -> None:
        if self._scratch:
            self._scratch.close()


class _Session:
    def __init__(self, source: Source, header: str, section: str) -> None:
        self._source, self._archive = source, Archive(source)
        if header not in self._archive.sizes:
            raise InputError(f"it has no {header}, so it is no session; unpack it, and name the recording")
        text = self._archive.small(header).decode(errors="replace")
        found = re.search(rf"(?ms)^\[{section}\](.*?)(?=^\[|\Z)", text)
        pairs = (line.split("=", 1) for line in (found[1] if found else "").splitlines() if "=" in line)
        self.keys = {key.strip(): value.strip().replace("\\s", " ") for key, value in pairs}
        self.runs: dict[str, dict[int, str]] = {}
        for name in self._archive.names:
            if match := _MEMBER.fullmatch(name):
                self.runs.setdefault(match[1], {})[int(match[2] or 1)] = name
        self._tracks: dict[str, _Track] = {}

    def probes(self) -> list[tuple[str, int, str]]:
        """The kind, number and name of each channel."""
        matches = ((re.fullmatch(r"(probe|analog)(\d{1,9})", key), name) for key, name in self.keys.items())
        probes = [(match[1], int(match[2]), name) for match, name in matches if match]
        limits.check_channels(max(len(probes), 1))
        return sorted(probes, key=lambda probe: probe[1])

    def number(self, key: str, default: float) -> float:
        """In any locale's spelling."""
        found = re.fullmatch(r"-?[0-9]{1,20}([.,][0-9]{1,20})?", self.keys.get(key, ""))
        return float(found[0].replace(",", ".")) if found else default

    def track(self, run: str, unit: int) -> _Track:
        parts = self.runs[run]
        if max(parts) - min(parts) >= len(parts):
            raise InputError(f"a part of {run} is missing from the session; copy or save it again")
        if run not in self._tracks:
            self._tracks[run] = _Track(self._archive, [parts[number] for number in sorted(parts)], unit)
        return self._tracks[run]

    def recording(self, format: str, columns: list[Column], options: ReadOptions) -> Recording:
        source, rate = self._source, parse_number(self.keys.get("samplerate", "0")[:40], "its samplerate")
        info = RecordingInfo(name=source.name, format=format, samples=None, files=source.files)
        info.sample_rate = rate if limits.is_rate(rate) else None
        source.check_expansion(
            sum(track.size for track in self._tracks.values()), limits.EXPANDED_LOGIC_BYTES
        )
        if spare := max((track.size % track.unit for track in self._tracks.values()), default=0):
            info.warnings.append(cut_off_warning(spare))
        try:
            return ColumnRecording(info, columns, options, self._close)
        except BaseException:
            self._close()
            raise

    def _close(self) -> None:
        for track in self._tracks.values():
            track.close()
        self._source.close()


def read_sigrok(source: Source, options: ReadOptions) -> Recording:
    """Logic levels are 0 and 1, as uint8; with any analog channel, all are float32."""
    session, columns = _Session(source, "metadata", r"device \d+"), []
    unit = session.keys.get("unitsize", "1")
    if "logic-1" in session.runs and not (re.fullmatch(r"[1-9]\d{0,2}", unit) and int(unit) <= 64):
        raise InputError(f"its unitsize is {unit[:20]!r}, and the limit is 1 to 64; save the session again")
    for kind, number, name in session.probes():
        if kind == "probe" and "logic-1" in session.runs and 0 < number <= 8 * int(unit):
            columns.append(Column(name, session.track("logic-1", int(unit)).bit(number - 1), is_logic=True))
        elif kind == "analog" and (run := f"analog-1-{number}") in session.runs:
            columns.append(Column(name, session.track(run, 4).numbers("<f4")))
    return session.recording("sigrok", columns, options)


def read_dsview(source: Source, options: ReadOptions) -> Recording:
    session, columns = _Session(source, "header", "header"), []
    if "data" in session.runs or session.number("bits", 8) != 8:
        raise InputError("it is an older or unusual kind of DSView session; in DSView, export it as CSV")
    probes, total = session.probes(), max(int(session.number("total samples", 1 << 62)), 0)
    codes = session.number("ref max", 255) - session.number("ref min", 0) or 255
    scope_runs = sorted(run for run in session.runs if run[0] == "O")
    for index, (_, number, name) in enumerate(probes):
        zero = session.number(f"vOffset{number}", 128)  # codes fall as the voltage rises
        if (run := f"L-{number}") in session.runs:
            columns.append(Column(name, session.track(run, 1).packed_bits(total), is_logic=True))
        elif index < len(scope_runs):
            millivolts = session.number(f"vDiv{number}", 1000) * session.number(f"vFactor{number}", 1)
            gain = -millivolts / 1000 * _DSVIEW_DIVISIONS / codes
            columns.append(
                Column(name, scaled_values(session.track(scope_runs[index], 1).numbers("u1"), gain, zero))
            )
        elif "A-0" in session.runs:
            span = session.number(f"mapMax{number}", codes) - session.number(f"mapMin{number}", 0)
            stored = session.track("A-0", len(probes)).numbers("u1", index)
            columns.append(Column(name, scaled_values(stored, -span / codes, zero)))
    return session.recording("dsview", columns, options)
