"""The picture of a saved trigger. As a program it answers each path, in JSON, with null or an error."""

import json
import sys
from pathlib import Path

import numpy as np

from ...golden.errors import InputError
from ..formats.sigmf_writer import DATA_SUFFIX
from .style import EVENT, SIGNAL, saved_figure, time_axis

_NEAR_SHARE = 16
_FEWEST_NEAR = 64


def plot_trigger(meta: Path) -> None:
    """Beside the recording: all of it, and if it is long, the part around its mark."""
    stored, words = json.loads(meta.read_bytes()), np.fromfile(meta.with_suffix(DATA_SUFFIX), "<i2")
    mark, label = (stored["annotations"][0][f"core:{key}"] for key in ("sample_start", "label"))
    near = max(len(words) // _NEAR_SHARE, _FEWEST_NEAR)
    spans = [(0, len(words))] + [(max(mark - near, 0), mark + near)] * (len(words) > 4 * near)
    with saved_figure(meta.with_suffix(".png"), 8, 2.4 * len(spans)) as figure:
        rows = figure.subplots(len(spans), squeeze=False)[:, 0]
        for axes, (start, stop) in zip(rows, spans, strict=True):
            shown = words[start:stop]
            scale, unit = time_axis(len(shown), stored["global"].get("core:sample_rate"))
            axes.plot((np.arange(len(shown)) + start - mark) * scale, shown, color=SIGNAL, linewidth=0.6)
            axes.axvline(0, color=EVENT, linewidth=1)
            axes.set(xlabel=f"{unit} from the {'trigger' if label == 'trigger' else 'mark'}", ylabel="code")
            axes.margins(x=0)
        rows[0].set_title(meta.stem)


def _serve() -> None:
    for line in sys.stdin:
        failure = None
        try:
            plot_trigger(Path(json.loads(line)))
        except (OSError, InputError) as error:
            failure = str(error)
        print(json.dumps(failure), flush=True)


if __name__ == "__main__":
    _serve()
