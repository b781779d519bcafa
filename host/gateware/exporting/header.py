"""The comment that opens an exported file."""

import textwrap
from importlib.metadata import version

from amaranth import Shape

from ....golden.core import WORD_BITS, WORD_END, WORD_MIN, described
from ....golden.cores.registers import Access, Register, core_registers
from ....golden.cores.stages import KIND_BITS, KIND_SHIFT, framing_fields, sync_of
from ....golden.framing import Sync
from ....golden.word_frontend import FRONT_END_FIELDS
from ....hdl.export.axi import EVENT_FIELDS, EVENT_LANE_BITS, QUEUE_DEPTH, REAL_LANE_BITS, axi_registers
from ....hdl.tools.verilog import WIDTH
from .design import IQ_FULL_SCALE, ExportDesign
from .detectors import bins_of, exported

_HOPS = (
    "Hops: o_scored comes with o_valid, and says that a hop ends there, with the sample in lane o_lane. "
    "o_score is that hop's. Both are 0 where no hop ends."
)


def registers_of(design: ExportDesign) -> tuple[Register, ...]:
    return (*axi_registers(design.stages, design.kind.name), *core_registers(design.limits))


def header(design: ExportDesign) -> str:
    ports = _axi_ports(design) if design.bus == "axi" else _plain_ports(design)
    parts = [
        _prose(
            f"{design.name}: {design.kind.title}. Written by kltrig {version('kltrig')} "
            "(BSD-2-Clause); change it by exporting again. Verilog-2005, with no vendor primitive."
        ),
        ["Settings" + (", tied:" if design.fixed else " at the start:"), *_table(_settings(design))],
        ["Timing:", *_table(_timing(design))],
        _prose(_input(design) + _lanes(design)),
        *([_prose(_HOPS)] if design.kind.has_lanes else []),
        *([_prose(_sync(design))] if design.has_sync else []),
        *ports,
        _prose(
            "Settings and ROMs rest on initial values, which the target must honour, as FPGAs do. "
            "Yosys 0.71 can lose bits of a ROM on iCE40; kltrig's docs/embedding.md shows how to avoid that."
        ),
    ]
    return "//\n".join("".join(f"// {line}".rstrip() + "\n" for line in part) for part in parts) + "\n"


def _prose(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH - 3)


def _table(rows: list[tuple[object, ...]]) -> list[str]:
    """The last column wraps."""
    widths = [max(len(str(row[n])) for row in rows) for n in range(len(rows[0]) - 1)]
    lines = []
    for *cells, text in rows:
        lead = "  " + "".join(f"{cell!s:{width}}  " for cell, width in zip(cells, widths, strict=True))
        lines += textwrap.wrap(
            str(text), WIDTH - 3, initial_indent=lead, subsequent_indent=" " * len(lead)
        ) or [lead]
    return lines


def _settings(design: ExportDesign) -> list[tuple[object, ...]]:
    settings, front_end, unit = design.settings, design.front_end, exported(design.settings).unit
    rows: list[tuple[object, ...]] = [
        *exported(settings).rows(settings).items(),
        ("bins", bins_of(settings)),
        ("range", f"words {settings.low} to {settings.high - 1}; others count in the end bins"),
        ("threshold", f"{settings.threshold:g} {unit}: o_trigger is o_score > {settings.threshold_score}"),
        ("score", f"o_score / {settings.score_scale} is in {unit}"),
    ]
    if design.has_front_end and design.lanes == 1:
        rows += [("decimation", f"{front_end.decimate} ({front_end.decimate_mode})")]
    rows += _framing(design.framing.dither if design.framing else 0, sync_of(settings, design.framing))
    if design.sample_rate:
        rows += [("sample rate", f"{design.sample_rate:.10g} a second")]
    if not design.fixed:
        rows += [("limits", described(design.limits, "d"))]
    return rows


def _framing(dither: int, sync: Sync | None) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    if dither:
        rows += [("dither", f"a ramp that spans {dither} words")]
    if sync:
        where = "of the sync input"
        if sync.mode == "edge":
            where = f"through {sync.level}, with hysteresis {sync.hysteresis}, in means of {sync.smoothing}"
        edge = f"a {'falling' if sync.falling else 'rising'} edge {where}"
        rows += [("sync", f"{edge}, every {sync.shortest} to {sync.longest} words")]
    return rows


def _lanes(design: ExportDesign) -> str:
    if design.lanes == 1:
        return ""
    real_bits = REAL_LANE_BITS if design.bus == "axi" else WORD_BITS
    bits = real_bits if design.front_end.iq_shift is None else 2 * REAL_LANE_BITS
    return f" That is lane 0, the earliest of a beat's {design.lanes}; each next one is {bits} bits higher."


def _unit(design: ExportDesign) -> str:
    """What gives one result."""
    return "beat" if design.lanes > 1 else "block of samples" if design.has_front_end else "sample"


def _sync(design: ExportDesign) -> str:
    port = "s_axis_tuser" if design.bus == "axi" else "i_sync"
    text = (
        f"Sync: {port} is taken with each sample; tie it low if periods start at the signal's own edge. One "
        "period of words is judged from each start, and the others give o_score 0 with o_armed low. o_kind "
        "comes with o_valid: 1 where a start is early or late, 2 where it is lost, else 0. Any but 0 "
        "raises o_trigger."
    )
    if design.kind.has_lanes:
        text = (
            f"Sync: {port} has the pin's level for each sample; tie it low unless periods start at its "
            "edges. Only a beat's first edge counts. o_kind comes with o_valid: 1 where a start is early or "
            "late, 2 where it is lost, else 0. Any but 0 raises o_trigger."
        )
    elif design.kind.has_sync:
        text = (
            f"Sync: {port} is taken with each sample; tie it low unless periods start at its edges. A word's "
            "result is that of the last hop to end. o_kind comes with o_valid: 1 where a start is early or "
            "late or the phase jumps, 2 where the signal is lost, else 0. Any but 0 raises o_trigger."
        )
    if design.bus == "axi":
        lowest = EVENT_LANE_BITS * EVENT_FIELDS.index("score") + KIND_SHIFT
        text += f" An event's kind is m_axis_tdata[{lowest + KIND_BITS - 1}:{lowest}], above its score."
    return text


def _timing(design: ExportDesign) -> list[tuple[object, ...]]:
    cause = "a block's last sample" if design.has_front_end else "a sample"
    waits = ", or more while words wait for the core" if design.bus == "axi" else ""
    words = "a word"
    if design.lanes > 1:
        cause, waits, words = "a beat", "", f"{design.lanes} words"
    cycles = design.kind.pace(design.settings)
    counted = "among the judged ones" if "sync" in design.stages or _has_pin_hops(design) else "at reset"
    return [
        ("latency", f"{design.component.latency} clocks from {cause} to its o_valid{waits}"),
        ("rate", f"{words} each clock" if cycles == 1 else f"a word every {cycles} clocks"),
        ("warm-up", f"o_armed from word {design.settings.armed_from}, counted from 0 {counted}"),
    ]


def _has_pin_hops(design: ExportDesign) -> bool:
    return design.kind.has_lanes and design.settings.sync is not None


def _input(design: ExportDesign) -> str:
    port = "s_axis_tdata" if design.bus == "axi" else "i_sample"
    sloped = " Its change over one block is judged." if "slope" in design.stages else ""
    if (shift := design.front_end.iq_shift) is not None:
        return (
            f"Input: {port}[15:0] is I and [31:16] is Q, in two's complement; {IQ_FULL_SCALE} is full scale. "
            f"A word is floor(sqrt(I*I + Q*Q) / 2^{shift}), and at most {WORD_END - 1}.{sloped}"
        )
    text = f"Input: {port}[11:0], in two's complement."
    if design.scaled_range:
        low, high = design.scaled_range
        return (
            f"{text} From the signal's {design.measure} v, make it as "
            f"clamp(floor((v - lo) * 4096 / (hi - lo)), 0, 4095) - {-WORD_MIN}, "
            f"with lo = {low!r} and hi = {high!r}."
        )
    if design.front_end.measure == "amplitude":
        return f"{text} It is rectified here."
    if sloped:
        return text + sloped
    return text if design.measure == "value" else f"{text} It is to be the signal's {design.measure}."


def _plain_ports(design: ExportDesign) -> list[list[str]]:
    taken = "beat" if design.lanes > 1 else "sample"
    restores = exported(design.settings).restored_by_reset
    protocol = _prose(
        f"A {taken} is taken on a rising edge of clk with i_valid and i_ready high. Each {_unit(design)} "
        "gives one o_valid cycle, with o_score (two's complement), o_armed and o_trigger; the output "
        "cannot be stalled. rst is synchronous and active high. It drops the samples in flight, also one "
        f"taken on the same edge, restarts the warm-up{restores} and keeps the settings; i_ready may stay "
        "low while memories clear."
    )
    if design.fixed:
        return [protocol]
    fields = (*design.limits.fields, *FRONT_END_FIELDS, *framing_fields(design.stages))
    meanings = {field.name: field.meaning for field in fields}
    rows: list[tuple[object, ...]] = [("input", "bits", "value", "meaning")]
    for name, value in design.cfg_values().items():
        rows.append((f"cfg_{name}", Shape.cast(design.component.settings[name]).width, value, meanings[name]))
    loading = _prose(
        "A rising edge with cfg_load high takes all cfg_* inputs together, and acts as a reset unless "
        "only the threshold changed. Values are not checked. These give the settings above:"
    )
    return [protocol, [*loading, *_table(rows)]]


def _axi_ports(design: ExportDesign) -> list[list[str]]:
    lanes = ", ".join(
        f"{name} in [{EVENT_LANE_BITS * (n + 1) - 1}:{EVENT_LANE_BITS * n}]"
        for n, name in enumerate(EVENT_FIELDS)
    )
    judged = "beat" if design.lanes > 1 else "word"
    streams = _prose(
        f"All ports belong to aclk; aresetn is synchronous. Each event is one beat on m_axis: {lanes}. "
        f"Positions count words since the restart. {QUEUE_DEPTH} events can wait; any more are counted in "
        f"dropped_events. o_valid, o_score, o_armed and o_trigger show every {judged}'s result."
    )
    change = (
        "A write to a setting gets SLVERR."
        if design.fixed
        else "Write the settings, then `apply` and `restart` together to control; for a new threshold or "
        "event gap, `apply` alone. Neither is carried out while a setting is beyond the limits; see errors."
    )
    rows: list[tuple[object, ...]] = [("offset", "register", "access", "value", "meaning")]
    for register in registers_of(design):
        value = (
            "-"
            if register.access in (Access.STATUS, Access.COMMAND)
            else design.component.values.get(register.name, 0)
        )
        rows.append(
            (f"0x{4 * register.address:03x}", register.name, register.access.value, value, register.meaning)
        )
    intro = _prose(f"s_axi takes whole 32-bit words; a wider value has its low word first. {change}")
    return [streams, [*intro, *_table(rows)]]
