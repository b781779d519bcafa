"""The libraries of the `formats` extra."""

from importlib.util import find_spec

from ....golden.errors import InputError

_PACKAGES = {"nptdms": "npTDMS"}


def require(module: str) -> None:
    try:
        found = find_spec(module)
    except ImportError:
        found = None
    if found is None:
        raise InputError(
            f"it needs the package {_PACKAGES.get(module, module)}; "
            "install kltrig with its formats extra: pip install 'kltrig[formats]'"
        )
