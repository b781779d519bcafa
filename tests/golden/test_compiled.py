import errno
import importlib.util
import logging
import sys
from pathlib import Path

import numba
import pytest

ROOT = Path(__file__).resolve().parents[2]
SOURCE = """
from kltrig.golden.compiled import compiled
STEP = {}
@compiled()
def add(x):
    return x + STEP
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Loads the function as a new process would. Returns its result, and whether that came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "loop.py").write_text(SOURCE.format(1))

    def load():
        spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loop", module)
        spec.loader.exec_module(module)
        return module.add(1), bool(module.add.stats.cache_hits)

    return load


@pytest.mark.parametrize(
    "damage",
    [
        lambda code: b"",
        lambda code: code[: len(code) // 2],
        lambda code: code[:400] + bytes(200) + code[600:],
    ],
    ids=["empty", "cut", "zeroed"],
)
def test_damaged_code_is_compiled_again(fresh, tmp_path, damage):
    assert [fresh(), fresh()] == [(2, False), (2, True)]
    (stored,) = tmp_path.rglob("*.nbc")
    stored.write_bytes(damage(stored.read_bytes()))
    assert [fresh(), fresh()] == [(2, False), (2, True)]


def test_an_edit_replaces_the_entry(fresh, tmp_path):
    fresh()
    (tmp_path / "loop.py").write_text("\n" + SOURCE.format(100))
    assert fresh() == (101, False) and len(list(tmp_path.rglob("*.nbc"))) == 1


def test_with_nowhere_to_write_it_runs_uncached(fresh, tmp_path, monkeypatch, caplog):
    (tmp_path / "__pycache__").touch()  # a file in the way stops root too
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "loop.py"))
    with caplog.at_level(logging.WARNING):
        assert [fresh(), fresh()] == [(2, False), (2, False)]
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_full_disk_is_named(fresh, tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert fresh() == (2, False)
    assert f"{tmp_path / '__pycache__'}: No space left" in caplog.text


def test_no_loop_uses_the_unchecked_cache():
    sources = [path for folder in ("golden", "host", "sim") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in sources if "cache=True" in path.read_text(encoding="utf-8")] == []
