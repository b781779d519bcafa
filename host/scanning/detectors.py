"""The values of `--detector`."""

from importlib import import_module

from ...golden.errors import InputError
from ..settings.settle import Offer
from .method import Method

METHODS = {
    "kld": "kl:KldMethod",
    "l1": "kl:L1Method",
    "mask": "mask:MaskMethod",
    "ica": "ica:IcaMethod",
    "flead": "flead:FleadMethod",
    "counts": "counts:CountsMethod",
    "speed": "speed:SpeedMethod",
    "distance": "distance:DistanceMethod",
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no detector {name!r}; choose from {', '.join(METHODS)}")
    module, method = METHODS[name].split(":")
    return getattr(import_module(f".methods.{module}", __package__), method)()


def scan_detectors() -> Offer:
    return {name: method_named(name).options for name in METHODS}
