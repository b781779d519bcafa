import ast
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "golden": {"golden"},
    "hdl": {"hdl", "golden"},
    "sim": {"sim", "hdl", "golden"},
    "boards": {"boards", "hdl", "golden"},
    "host": {"host", "sim", "boards", "hdl", "golden"},
}


def package_of(path):
    return ".".join(("kltrig", *path.parent.relative_to(ROOT).parts))


def imports(folder):
    """Each source file under `folder`, with every folder that it imports from."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = resolve_name("." * node.level + (node.module or ""), package_of(path))
                for name in node.names:
                    target = Path(*module.split(".")[1:], name.name)
                    yield path, next(p for p in (target, *target.parents) if (ROOT / p).is_dir())
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert not ast.unparse(node).split()[1].startswith("kltrig"), f"{path}: use a relative import"


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    for path, target in imports(folder):
        assert target.parts[0] in MAY_IMPORT[folder], f"{path} imports from {target}"


def test_no_folders_import_each_other_even_by_way_of_others():
    order = TopologicalSorter()
    for folder in MAY_IMPORT:
        for path, target in imports(folder):
            if target != (own := path.parent.relative_to(ROOT)):
                order.add(own, target)
    assert Path("hdl/parts") in order.static_order()  # a loop raises CycleError, which names its folders


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {
        package_of(path) for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")
    }


@pytest.mark.parametrize("command", [[], ["scan"]])
def test_help_loads_no_heavy_package(command):
    program = (
        "import sys; from kltrig.host.cli.main import main; main(standalone_mode=False); "
        "sys.exit({'numba', 'scipy', 'matplotlib', 'amaranth', 'pyarrow'} & sys.modules.keys() or 0)"
    )
    run = subprocess.run([sys.executable, "-c", program, *command, "--help"], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
