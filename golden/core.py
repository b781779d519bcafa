"""What the models of all gateware cores share: 12-bit words in, one result a word out."""

import math
from dataclasses import fields
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

WORD_BITS = 12
WORD_MIN = -(1 << WORD_BITS - 1)
WORD_END = 1 << WORD_BITS - 1
SCORE_BITS = 48


class CoreOutput(NamedTuple):
    """The three output ports, one element a word."""

    score: np.ndarray
    armed: np.ndarray
    trigger: np.ndarray


class CoreModel(Protocol):
    def update(self, words: np.ndarray) -> CoreOutput: ...


class Field(NamedTuple):
    """One setting of a core: a field of `cfg`, a `cfg_*` port of an export, and a register."""

    name: str
    meaning: str
    bits: int = 32
    """Of its register. The core itself keeps no more than its limits need."""
    signed: bool = False
    live: bool = False
    """Whether loading it restarts nothing."""


class CoreSettings(Protocol):
    """Frozen settings that yield both a bit-exact model and the values of a core's `cfg` port."""

    @property
    def event_gap(self) -> int: ...

    @property
    def threshold(self) -> float:
        """In the units that users see."""

    @property
    def score_scale(self) -> int:
        """The integer score over this is the score that users see."""

    def model(self) -> CoreModel:
        """A model in the state that reset leaves the core in."""

    def core_values(self) -> dict[str, int]:
        """The value of each field of `cfg`."""


class CoreLimits(Protocol):
    """What a build fixes: a frozen dataclass whose fields are named as their registers and flags."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    settings_type: ClassVar[type]

    @classmethod
    def tight(cls, settings: Any) -> Self:
        """The smallest build that serves `settings`."""

    @classmethod
    def shared(cls, settings: Any) -> Self:
        """Rounded up so far that most settings share one compiled simulator."""

    @property
    def fields(self) -> tuple[Field, ...]:
        """In the order of their registers."""

    def check(self, settings: Any) -> None:
        """Refuse settings that do not fit."""

    def neutral_settings(self) -> CoreSettings:
        """Any settings that fit, and the same for equal limits."""


def limit_names(limits: CoreLimits | type[CoreLimits]) -> list[str]:
    return [field.name for field in fields(limits)]


def described(limits: CoreLimits, number_format: str = ",") -> str:
    """The upper limits, for people."""
    most = {name.removeprefix("max_"): n for name, n in vars(limits).items() if name.startswith("max_")}
    text = ", ".join(f"{name.replace('_', ' ')} {n:{number_format}}" for name, n in most.items())
    return text + "; a learnt mask is built in" * bool(vars(limits).get("learnt_mask"))


def cfg_values(limits: CoreLimits, settings: CoreSettings) -> dict[str, int]:
    """`settings` for a core built with `limits`, which may have fields that they leave unused."""
    return dict.fromkeys((field.name for field in limits.fields), 0) | settings.core_values()


def whole_period(settings: CoreSettings, otherwise: int) -> int:
    """In words, rounded up. Not every detector has one."""
    return math.ceil(getattr(settings, "period", otherwise))


def restarting_fields(limits: CoreLimits) -> list[str]:
    """The fields whose change acts as a reset."""
    return [field.name for field in limits.fields if not field.live]
