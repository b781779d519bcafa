import numpy as np
import pytest
from matplotlib.figure import Figure

from kltrig.host.scanning.scan import scan
from support.recordings import FLAGS, GIVEN, cu8_bytes


@pytest.fixture
def panels(monkeypatch):
    """The axes of the figure that a scan saves; nothing is rendered."""
    axes = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, dpi: (axes.extend(figure.axes), path.touch()))
    return axes


def test_a_pipe_with_very_many_events(kltrig, tmp_path, panels):
    busy = ["--threshold=0.04", "--event-gap=0", "--plot", tmp_path / "p.png"]
    kltrig("scan", "-", "--format=cu8", *FLAGS, *busy, input=cu8_bytes())
    signal, score = panels[:2]
    assert signal.get_title("left").startswith("standard input: ")
    assert signal.get_ylabel().startswith("amplitude")
    marks = score.lines[-1]
    assert (marks.get_label(), len(marks.get_xdata())) == ("the 100 strongest events", 100)


def test_an_event_is_drawn_at_the_time_that_its_row_has(tmp_path, panels):
    times, speeds = np.r_[0:40, 60:100], 10 + np.random.default_rng(0).normal(0, 0.1, 80)
    speeds[60:] += 20
    np.savetxt(tmp_path / "t.csv", np.c_[times, speeds], "%.3f", ",", header="time,speed", comments="")
    (event,) = scan(tmp_path / "t.csv", detector="speed", plot=tmp_path / "p.png").events
    assert panels[1].lines[-1].get_xdata().tolist() == [event.details["time"]] == [80]
    assert panels[0].get_ylabel().startswith("speed")


def test_full_scale_codes_fit_the_axis(tmp_path, panels):
    np.save(tmp_path / "codes.npy", np.resize(np.array([-30_000, 30_000], np.int16), 10_000))
    scan(tmp_path / "codes.npy", plot=tmp_path / "p.png", **GIVEN)
    assert panels[0].get_ylim() == (-33_000, 33_000)
