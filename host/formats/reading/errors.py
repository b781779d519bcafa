"""Errors that name the right file: the input, or the temporary folder."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from ....golden.errors import InputError


class ScratchError(InputError):
    """The temporary folder is at fault, and the input is not."""

    @classmethod
    def of(cls, error: OSError) -> "ScratchError":
        folder = tempfile.tempdir or "the temporary folder"
        return cls(
            f"cannot write a scratch file in {folder}: {error.strerror or error}; "
            "free some space there, or set TMPDIR to another folder"
        )


@contextmanager
def writing_scratch() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ScratchError.of(error) from error


@contextmanager
def naming(name: str) -> Iterator[None]:
    """A reader's errors say "it" for the file. This puts the file's name before them."""
    try:
        yield
    except ScratchError:
        raise
    except (InputError, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {'standard input' if name == '-' else name}: {cause}") from error
