from pathlib import Path

import matplotlib
from matplotlib import font_manager

from kltrig.host.plots.style import saved_figure


def test_a_character_that_the_usual_font_lacks_takes_an_installed_one(tmp_path, monkeypatch):
    """One of Matplotlib's own fonts stands in for an installed one. It has this kana, and no other has."""
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
    pictures = []
    for installed in ([], [str(fonts / "cmr10.ttf"), str(fonts / "STIXGeneral.ttf")]):
        monkeypatch.setattr(font_manager, "findSystemFonts", installed.copy)
        with saved_figure(tmp_path / "x.png", 1, 1) as figure:
            title = figure.suptitle("a\u306e")
        pictures.append((tmp_path / "x.png").read_bytes())
    assert title.get_fontfamily() == ["sans-serif", "STIXGeneral"]
    assert pictures[0] != pictures[1]
