"""For seeded settings, the C driver writes the integers that Python does, and refuses what Python refuses."""

import random
import subprocess

import pytest
from amaranth import Fragment

from kltrig.golden import IcaCoreSettings, InputError, Quantiser, WordFrontEnd
from kltrig.golden.frontend import FrontEnd
from kltrig.golden.kl.in_words import framing_in_words, kl_in_words
from kltrig.golden.mask.in_words import mask_in_words
from kltrig.golden.mask.settings import MODES
from kltrig.golden.wide.in_words import HopRule, hops_in_words
from kltrig.hdl.export.axi import is_setting, register_values
from kltrig.host.gateware.exporting.c_header import c_header
from kltrig.host.gateware.exporting.c_members import MEASURES, members_of
from kltrig.host.gateware.exporting.design import settle_design
from kltrig.host.gateware.exporting.header import registers_of

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]
PLAIN = {"core": None, "bus": "axi", "fixed": False, "name": "k", "iq": False, "iq_shift": None, "rate": None}
EXPORTS = {
    "kl": {"period": 3000, "window": 200, "threshold": 0.3, "decimate": 2, "max_period": 4000},
    "stages": {
        "period": 900,
        "window": 64,
        "dither": 1.5,
        "sync": "edge",
        "measure": "slope",
        "max_period": 3000,
    },
    "iq": {"core": "compact", "period": 3000, "window": 200, "iq": True, "event_gap": 77},
    "wide": {"core": "wide", "lanes": 1, "period": 2000.41, "hop": 40, "window": 200, "max_hops": 90},
    "lanes": {"core": "wide", "lanes": 2, "period": 3000, "hop": 64, "window": 256, "sync": "pin"},
    "mask": {
        "detector": "mask",
        "period": 1500.3,
        "hop": 50,
        "sync": "edge",
        "jitter": 9,
        "max_period": 3000,
    },
    "ica": {"core": "ica"},
}
PROGRAM = r"""
#include <stdio.h>
#include "k.h"
static void show(const struct k_settings *settings) {
    uint32_t bus[256] = {0};
    const char *refused = k_configure(bus, settings);
    if (refused) printf("%s", refused);
    else for (int n = 0; n < 256; n++) printf("%u ", (unsigned)bus[n]);
    printf("\n");
}
int main(void) {
    struct k_settings s = k_defaults();
    show(&s);
    while (READ) show(&s);
}
"""


def drawn(rng, design):
    """Values named as the flags. Some are beyond the build."""
    low = rng.randrange(-2048, 1500)
    period = rng.choice([rng.randrange(1, 4000), rng.randrange(100, 2000), rng.randrange(100, 2000)])
    has_hops, stages = design.kind.has_sync, design.stages
    modes = {"mask": MODES, "wide": ("free", "pin")}.get(
        design.kind.name, MODES[: 3 if "sync" in stages else 1]
    )
    decimate = 1 if design.lanes > 1 else rng.choice([1, 1, 2, 3, 4])
    return {
        "period": period + rng.choice([0, 0.5, rng.random()]) if has_hops else period,
        "window": rng.randrange(1, 300),
        "hop": rng.choice([rng.randrange(1, 150), rng.uniform(20, 150), *[-1] * design.kind.has_lanes]),
        "bins": rng.randrange(2, vars(design.limits).get("max_bins", 16) + 2),
        "references": rng.choice([1, 1, 1, 2, 2, 2, 3]),
        # Thirds and tenths make products that round up to a whole number.
        "threshold": rng.choice(
            [rng.uniform(0, 9), rng.randrange(30) / 10, rng.randrange(9) / 3, 1e300, 1e-9]
        ),
        "event_gap": rng.choice([-1, rng.randrange(500)]),
        "low": low,
        "high": rng.randrange(low + 1, 2060),
        "dither": ("dither" in stages) * rng.choice([0, 0.5, rng.uniform(0, 3)]),
        "sync": rng.choice(modes),
        "sync_falling": rng.randrange(2),
        "sync_tolerance": rng.choice([-1, rng.randrange(60)]),
        "sync_level": rng.randrange(-2048, 2048),
        "sync_hysteresis": rng.randrange(300),
        "sync_smoothing": rng.randrange(70),
        "measure": rng.choice(MEASURES[: 2 + ("slope" in stages)]),
        "decimate": decimate,
        "pick": int(rng.random() < (0.9 if decimate == 3 else 0.3)),
        "iq_shift": 0 if design.front_end.iq_shift is None else rng.randrange(7),
        "jitter": rng.choice([0, rng.uniform(0, 40)]),
        "noise_floor": rng.uniform(0, 30),
        "limits": tuple(rng.uniform(1, 40) for _ in range(11)),
        "memory": rng.choice([2, 8, 32, 32, 64, 128, 12]),
        "warm_up": rng.randrange(1, 30),
        "freeze": rng.randrange(2),
        "learnt": 0,
        "cluster": rng.randrange(1, 10),
        "counts": tuple(rng.randrange(300_000) for _ in range(32)),
    }


def in_python(design, drawn):
    values = {
        name: value for name, value in drawn.items() if value != -1 or name in ("low", "high", "sync_level")
    }
    values["sync_edge"] = "falling" if values["sync_falling"] else "rising"
    span, framing = (values["low"], values["high"]), None
    shift = None if design.front_end.iq_shift is None else values["iq_shift"]
    front_end = WordFrontEnd(values["measure"], values["decimate"], ("mean", "pick")[values["pick"]], shift)
    codes = Quantiser(*span, codes=True)
    if design.kind.name == "wide":
        if "hop" not in values:
            values["hop"] = HopRule.within(design.limits).choice(values, None)[0]
        settings = hops_in_words(values, span)
    elif design.kind.name == "mask":
        settings = mask_in_words(values, codes, values["limits"])
    elif design.kind.name == "ica":
        gap = FrontEnd(decimate=front_end.decimate).words_in(values.get("event_gap", 64 * front_end.decimate))
        given = {name: values[name] for name in ("low", "high", "threshold", "cluster")}
        counts = (*values["counts"], 0)[: values["bins"]]
        settings = IcaCoreSettings(counts=counts, learn=not values["freeze"], event_gap=gap, **given)
    else:
        settings = kl_in_words(values, span)
        framing = framing_in_words(values, settings, codes)
    design.limits.check(settings)
    return register_values(design.limits, settings, front_end, framing, design.stages)


def cells(design, values):
    """Each number of the C struct, by its name there."""
    values = values | {"sync": MODES.index(values["sync"]), "measure": MEASURES.index(values["measure"])}
    for member in members_of(design):
        if isinstance(value := values[member.name], tuple):
            yield from ((member.type, f"{member.name}[{n}]", each) for n, each in enumerate(value))
        else:
            yield member.type, member.name, value


@pytest.mark.parametrize("name", EXPORTS)
def test_the_driver_gives_pythons_integers(name, program, tmp_path):
    design, _ = settle_design(**PLAIN | EXPORTS[name])
    Fragment.get(design.component, None)  # or Amaranth warns that it is unused
    rng = random.Random(name)
    cases = [drawn(rng, design) for _ in range(600)]
    forms = {"double": "%lf", "int32_t": "%d", "int64_t": "%ld"}
    reads = " && ".join(
        f'scanf("{forms[kind]}", &s.{cell}) == 1' for kind, cell, _ in cells(design, cases[0])
    )
    (tmp_path / "k.h").write_text(c_header(design))
    (tmp_path / "main.c").write_text(PROGRAM.replace("READ", reads))
    checked = ["-std=c99", "-fsanitize=undefined,float-cast-overflow", "-fsanitize-undefined-trap-on-error"]
    subprocess.run([program("gcc"), *checked, *STRICT, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    subprocess.run([program("g++"), "-fsyntax-only", "-xc++", *STRICT, "main.c"], cwd=tmp_path, check=True)
    text = "\n".join(" ".join(repr(value) for *_, value in cells(design, case)) for case in cases)
    defaults, *lines = subprocess.check_output([tmp_path / "main"], input=text, text=True).splitlines()

    registers = list(filter(is_setting, registers_of(design)))

    def written(line):
        words = line.split()
        return len(words) > 1 and {r.name: r.join(words[r.address : r.address + r.words]) for r in registers}

    assert written(defaults) == {r.name: design.component.values[r.name] for r in registers}
    refused = 0
    for case, line in zip(cases, lines, strict=True):
        try:
            expected = in_python(design, case)
        except InputError as error:
            assert line in case, (case, error)
            refused += 1
        else:
            assert written(line) == expected, (case, line[:20])
    assert 30 < refused < len(cases) - 60
