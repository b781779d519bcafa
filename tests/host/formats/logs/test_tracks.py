import re

import numpy as np
import pytest

from kltrig.golden.errors import InputError
from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.opening.track import open_track, runs_in
from kltrig.host.formats.recording import ReadOptions
from support.logs import OPEN_RAILS, gpx, table, written

POINTS = re.sub(r"(\b\d{4}|,-?0[01]|,3|,12),(\d)", r"\1.\2", OPEN_RAILS)
NORTH = [(second, 45 + second * 1e-4, "") for second in range(4)]


def track(path, quantity="speed", channels=()):
    with open_track([str(path)], ReadOptions(channels=channels), quantity) as opened:
        return runs_in(opened)[0], opened.info


@pytest.mark.parametrize(
    "text",
    [
        OPEN_RAILS,
        POINTS,
        OPEN_RAILS.replace(",", ";"),
        re.sub(r"[^,\n]+", r'"\g<0>"', OPEN_RAILS),
        POINTS.replace(",", ";").replace(".", ","),
        POINTS.replace(",", "\t"),
        POINTS.replace(",", " ").lower(),
        "\n" + OPEN_RAILS.replace(",\n", "\r\n\r\n"),
    ],
    ids=range(8),
)
def test_open_rails_in_every_locale_and_over_midnight(tmp_path, text):
    rows, info = track(written(tmp_path, text, "speed.csv"))
    assert rows.tolist() == [[0, 0, 0], [1, 0.3, 3.5e-7], [2, 12.9, 12.25]]
    assert (info.format, info.sample_rate, info.warnings) == ("openrails", 1, [])


def test_lines_above_the_header_are_counted(tmp_path):
    rows, info = track(written(tmp_path, "My run\n\n" + OPEN_RAILS))
    assert (len(rows), info.warnings) == (3, ["skipped 1 line that did not fit the header, first at line 1"])


def test_a_line_cut_short_is_not_misread(tmp_path):
    rows, info = track(
        written(tmp_path, "TIME,TRAINSPEED,MAXSPEED,\n10:00:00,0052,9,0090,0,\n10:00:01,0053,1")
    )
    assert rows[:, 1].tolist() == [52.9]
    assert "skipped 1 line" in info.warnings[0]


@pytest.mark.parametrize(("name", "top", "metres"), [("birmingham", 52.9, 1860), ("brake_coast", 50.8, None)])
def test_the_real_open_rails_logs(data, name, top, metres):
    path = data / "series" / f"chiltern_{name}_speed.csv"
    with open_recording(path) as recording:
        assert recording.read(0, 1000).max() == top
    rows, info = track(path)
    assert round(rows[-1, 2]) == metres if metres else "never changes" in info.assumptions[-1]


def test_real_positions_agree_with_their_map_projection(data):
    path = data / "series" / "belgium_log_28876_L36-B.csv"
    on_map = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(5, 6))
    assert track(path)[0][1:, 1] == pytest.approx(np.hypot(*np.diff(on_map.T)) / 0.4, rel=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_gpx_speed_from_positions(tmp_path, encoding):
    text = "\n" + gpx(NORTH).replace("<trk>", "<trk><name>Liège</name>")
    rows, info = track(written(tmp_path, text.encode(encoding)))
    assert rows[:, 1] == pytest.approx([11.1132] * 4, rel=1e-5)
    assert info.start_time.isoformat() == "2024-05-01T10:00:00+00:00"


def test_gpx_with_its_own_speeds_and_cut_short(tmp_path):
    text = gpx([(second, latitude, f"<speed>{second}</speed>") for second, latitude, _ in NORTH])
    rows, info = track(written(tmp_path, text[:-40]))
    assert rows[:, 1].tolist() == [0, 1, 2]
    assert "cut short" in info.warnings[0]


def test_a_standing_receiver_covers_no_distance(tmp_path):
    rows, _ = track(written(tmp_path, gpx([(n, 45 + n % 2 * 1e-6, "") for n in range(50)])))
    assert not rows[:, 1:].any()


def test_columns_and_units_of_tables(tmp_path):
    rows, _ = track(table(tmp_path, time=[0, 10, 20], **{"Distance (km)": [0, 0.1, 0.3]}))
    assert rows[:, 1:].tolist() == [[10, 0], [10, 100], [20, 300]]
    path = table(tmp_path, time=[0, 1, 2], speed_kmh=[0, 2, 2], tacho=[4, 4, 6])
    assert track(path)[1].selected[1] == "speed (km/h)"
    assert track(path, channels=("tacho",))[0][:, 2].tolist() == [0, 4, 9]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gpx(NORTH).replace("<gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx'), "entities"),
        ("<gpx>" + "<a>" * 100, "nest deeper"),
        (gpx([]), "no track point"),
        (gpx(NORTH[::-1]), "backwards at line 4"),
        (OPEN_RAILS.replace("23:59:59", "23:59:00"), "backwards at line 3"),
        ("time,speed\n0,1\n1,2\n2,2\n1.5,3\n", "backwards at row 3"),
        ("time,heat\n0,1\n1,2\n2,2\n", "no column of speed.*heat"),
    ],
    ids=range(7),
)
def test_refusals_name_their_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        track(written(tmp_path, text))
