"""Calls the public functions, to see what they return. The current folder holds the pinned files."""

from importlib import import_module

import numpy as np
from amaranth.hdl import Fragment
from released.internals import SLOW_RESULTS
from released.signatures import describe

from kltrig import boards, golden, hdl, host, sim

SETTINGS = {"period": 40, "window": 10, "bins": 4, "threshold": 0.5}


def public_names():
    found = {}
    for name in ("golden", "hdl", "sim", "boards", "host"):
        package = import_module(f"kltrig.{name}")
        found |= {f"kltrig.{name}.{each}": describe(getattr(package, each)) for each in package.__all__}
    return found


def at_path(path):
    """What `module:name` names."""
    module, _, name = path.partition(":")
    return describe(getattr(import_module(module), name))


def of_the_model():
    settings, words = golden.KlSettings(**SETTINGS), np.load("words.npy")
    ica = golden.IcaCoreSettings(counts=(5, 9, 9, 5), threshold=3.0)
    scores = golden.direct_scores(words.astype(int) // 1024 + 2, 128, 32, 4)
    yield "KlModel", golden.KlModel(settings)
    yield "KlModel.update", golden.KlModel(settings).update(words)
    yield "KlDetector", golden.KlDetector(settings)
    yield "IcaCoreSettings.model", ica.model()
    yield "IcaCoreSettings.model.update", ica.model().update(words)
    yield "signal_a", golden.signal_a()
    yield "separation", golden.separation(scores, [(1300, 1316)], 128, 32)


def of_the_gateware():
    settings = golden.KlSettings(**SETTINGS)
    ica = golden.IcaCoreSettings(counts=(5, 9, 9, 5), threshold=3.0)
    for name, given in {"compact": settings, "fast": settings, "ica": ica}.items():
        core = hdl.make_core(name, given)
        Fragment.get(core, None)  # or Amaranth warns that it was never used
        yield f"make_core {name}", core
    with sim.Bench.for_settings("compact", settings, "python", golden.KlLimits.tight(settings)) as bench:
        yield "Bench", bench
        yield "Bench.run", bench.run(np.zeros(2, int))
    yield "all_boards", boards.all_boards()["ulx3s-25f"]
    yield "build", host.build("ulx3s-25f", "built", core="compact")
    yield "export", host.export("x.v", core="compact", fixed=True, testbench=False, **SETTINGS)
    yield "verify", host.verify("build-kld/pins.vcd", build="build-kld")


def of_the_demo():
    yield "demo", host.demo("shown", bitstream=False)


def of_files():
    yield "describe", host.describe("words.npy")
    yield "convert", host.convert("words.npy", "converted.npy")
    with host.open_recording("words.npy") as recording:
        yield "open_recording", recording
        yield "open_recording.info", recording.info
    (report,) = host.reproduce("papers", ["counts"])
    yield "reproduce", report
    yield "reproduce.claims", report.claims[0]


def of_a_board(served):
    yield "virtual_board", served
    yield "capture", host.capture(served.url, "captured.sigmf-meta", count=64)
    with host.watch(served.url, profile="watch.profile.json") as live:
        update = next(iter(live))
        yield "watch", live
        yield "watch.identity", live.identity
        yield "watch update", update
        yield "watch update.losses", update.losses


def returned(things):
    return {name: describe(thing) for name, thing in things}


def slow_results():
    return {name: describe(kind) for name, kind in SLOW_RESULTS.items()}


CALLS = {calls.__name__: calls for calls in (of_the_model, of_the_gateware, of_the_demo, of_files)}
