import shutil

import pytest
from released.pins import FOLDER

from support.mock_tools import MockTools


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """Work in a copy of the pinned files, with stand-ins for synthesis and placement."""
    shutil.copytree(FOLDER / "files", tmp_path / "files")
    monkeypatch.chdir(tmp_path / "files")
    MockTools(tmp_path / "tools", monkeypatch)
