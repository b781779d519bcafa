import errno
import os
import shutil
from types import SimpleNamespace

import pytest

from kltrig.golden.errors import InputError
from kltrig.hdl.tools import cache
from kltrig.hdl.tools.cache import cache_entry, intact, seal
from kltrig.hdl.tools.children import run_child
from kltrig.hdl.tools.yowasp import run_yosys, tool_environment


def store(entry, size=1000):
    with cache_entry(entry) as folder:
        (folder / "result").write_bytes(bytes(size))
        seal(folder / "result")
    return folder


def leave_free(monkeypatch, size):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size))


def test_the_longest_unused_entries_go_but_not_one_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "CAP_BYTES", 4500)
    (tmp_path / "released.so").write_bytes(bytes(1000))
    os.utime(tmp_path / "released.so", (0, 0))
    for age, name in enumerate(["busy", "used-again", "old", "newer"]):
        os.utime(store(tmp_path / name), (age + 1, age + 1))
    with cache_entry(tmp_path / "used-again"), cache_entry(tmp_path / "busy") as busy:
        os.utime(busy, (0, 0))
        store(tmp_path / "newest")
    assert {path.stem for path in tmp_path.iterdir()} == {"busy", "used-again", "newer", "newest"}


def test_a_cache_that_cannot_be_made_is_done_without(tmp_path, caplog):
    (tmp_path / "home").touch()
    assert intact(store(tmp_path / "home" / "builds" / "entry") / "result")
    assert f"cannot write the cache {tmp_path / 'home' / 'builds'}: Not a directory" in caplog.text


def test_a_cache_on_a_full_disk_is_still_read(tmp_path, monkeypatch, caplog):
    store(tmp_path / "entry")
    leave_free(monkeypatch, 1000)
    with cache_entry(tmp_path / "entry") as folder:
        assert folder != tmp_path / "entry" and intact(folder / "result")
    assert f"{tmp_path}: No space left on device" in caplog.text


def test_the_tools_get_a_cache_that_they_can_write(tmp_path, monkeypatch):
    (tmp_path / "home").touch()
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "home" / "cache"))
    assert os.path.isdir(tool_environment("yosys")["YOWASP_CACHE_DIR"])


def test_a_disk_that_fills_up_is_named_even_if_the_tool_says_nothing(tmp_path, monkeypatch):
    named = f"{tmp_path}: {os.strerror(errno.ENOSPC)}.*KLTRIG_CACHE_DIR"
    with pytest.raises(InputError, match=named), cache_entry(tmp_path / "entry") as folder:
        leave_free(monkeypatch, 0)
        run_child(["true"], folder)


def test_a_full_temporary_disk_is_named(monkeypatch):
    run_yosys("write_rtlil out.il", {}, "out.il")
    leave_free(monkeypatch, 0)
    with pytest.raises(InputError, match=r"No space left.*TMPDIR"):
        run_yosys("write_rtlil out.il", {}, "out.il")
