"""Runs the examples of docs/embedding.md, in their order."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from kltrig.hdl.tools.yowasp import search_path
from support.icarus import run_icarus

PAGE = (Path(__file__).parents[1] / "docs" / "embedding.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", PAGE)


def output_of(command, folder):
    return subprocess.check_output(command, cwd=folder, env={**os.environ, "PATH": search_path()}, text=True)


def test_the_verilog_example(program, tmp_path):
    program("iverilog")
    assert "PASS" in output_of([program("sh"), "-ec", blocks("sh")[0]], tmp_path)
    (tmp_path / "example.v").write_text(blocks("verilog")[0])
    assert run_icarus(program, tmp_path, "example.v", "kltrig.v").stdout == blocks("text")[0]


def test_the_axi_example(program, tmp_path):
    assert "radio.h" in output_of([program("sh"), "-ec", blocks("sh")[1]], tmp_path)
    (tmp_path / "example.c").write_text(blocks("c")[0])
    assert output_of([program("gcc"), "-std=c99", "-Wall", "-Werror", "-c", "example.c"], tmp_path) == ""


@pytest.mark.long
def test_the_wide_example(program, tmp_path):
    program("iverilog")
    assert "8 words each clock" in output_of([program("sh"), "-ec", blocks("sh")[3]], tmp_path)
    assert run_icarus(program, tmp_path, "adc_tb.v", "adc.v").stdout.startswith("PASS")


def test_the_amaranth_example(tmp_path):
    (tmp_path / "example.py").write_text(blocks("python")[0])
    assert output_of([sys.executable, "example.py"], tmp_path) == blocks("text")[1]
