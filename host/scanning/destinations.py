"""Checks where the outputs of a scan will go, before any slow step."""

from collections.abc import Mapping, Sequence

from ..formats.event_log import EVENT_SUFFIXES
from ..formats.sigmf_writer import DATA_SUFFIX, META_SUFFIX
from ..formats.traces.writer import TRACE_SUFFIXES
from ..output import PathLike, check_distinct, check_folder, check_output
from ..settings.options import flag_of

_SUFFIXES = {
    "plot": (".png", ".svg", ".pdf"),
    "scores": (".npy",),
    "events": EVENT_SUFFIXES,
    "annotate": (META_SUFFIX,),
    "trace": TRACE_SUFFIXES,
    "waves": (".vcd",),
    "save_profile": (),
}


def check_outputs(outputs: Mapping[str, PathLike | None], inputs: Sequence[PathLike]) -> None:
    """`outputs` has the keywords of `scan` or `simulate`; None stands for one that was not asked for."""
    named = {name: path for name, path in outputs.items() if path is not None}
    written = {flag_of(name): path for name, path in named.items()}
    for name, path in named.items():
        if name == "snippets":
            check_folder(path)
        elif name == "annotate":  # it may be the input's own metadata
            written["the samples of --annotate"] = check_output(path, (), _SUFFIXES[name]).with_suffix(
                DATA_SUFFIX
            )
        else:
            check_output(path, inputs, _SUFFIXES[name])
    check_distinct(written)
