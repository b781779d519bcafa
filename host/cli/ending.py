"""One way of ending for every command: Ctrl-C, SIGTERM, SIGHUP and a closed pipe all raise KeyboardInterrupt.

So whatever a `with` or a `finally` holds is let go: scratch files, tools, logs and a board's trigger pin.
"""

import _thread
import errno
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from ...golden.errors import CheckFailed, InputError
from ..output import ENDING_SIGNALS

INTERRUPTED = 130
CLOSED_PIPE = 141
_ECHO_SECONDS = 1.0  # a closing terminal and `timeout` both signal twice, which must not cut the tidying off
_RETRY_SECONDS = 0.05
# A closed pipe, a terminal that has gone, and what Windows makes of a closed pipe.
_NO_READER = (errno.EPIPE, errno.EIO, errno.EINVAL, errno.ECONNRESET)


class _Ending:
    def __init__(self) -> None:
        self.asked_at = -math.inf
        self.stop: Callable[[], None] | None = None
        self.needs_reader = True
        self.pipe_closed = False

    @property
    def has_begun(self) -> bool:
        return self.asked_at > -math.inf

    def ask(self, *_: object) -> None:
        if time.monotonic() < self.asked_at + _ECHO_SECONDS:
            return
        stop = None if self.has_begun else self.stop
        self.asked_at = time.monotonic()
        if stop is None:
            raise KeyboardInterrupt
        stop()

    def lose_reader(self, error: OSError) -> None:
        if not self.has_begun:
            self.pipe_closed |= error.errno != errno.EIO
            if self.needs_reader and _in_main_thread():
                self.ask()

    def ask_again(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an interrupt that strikes in a finaliser or a callback, of which Numba has many."""
        if lost.exc_type is not KeyboardInterrupt:
            if not self.has_begun:
                sys.__unraisablehook__(lost)
            return
        self.asked_at -= _ECHO_SECONDS
        again = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [signal.SIGTERM])
        again.daemon = True
        again.start()


_ending = _Ending()


class _Outlet:
    """A standard stream that falls silent once it has failed, so that what is left to say breaks nothing."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self._stream, self._name = stream, name

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if error.errno not in _NO_READER:
                raise InputError(f"cannot write {self._name}: {error.strerror}") from error
            _ending.lose_reader(error)


def _guarded(stream: TextIO | None, name: str) -> TextIO | None:
    return stream and cast(TextIO, _Outlet(stream, name))


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _handling(numbers: Iterable[int], *, then_exits: bool = False) -> Iterator[None]:
    before = {number: signal.signal(number, _ending.ask) for number in numbers if _in_main_thread()}
    try:
        yield
    finally:
        for number, handler in before.items():
            # An echo that came during the exit would replace its status.
            signal.signal(number, signal.SIG_IGN if then_exits and _ending.has_begun else handler)


@contextmanager
def orderly_ending(*, then_exits: bool = False) -> Iterator[None]:
    """Wraps a whole command, and turns whatever ends it into a message and an exit status."""
    global _ending
    _ending = _Ending()
    hook, sys.unraisablehook = sys.unraisablehook, _ending.ask_again
    # What `nohup` or a shell has told us to ignore stays ignored.
    heard = [number for number in ENDING_SIGNALS if signal.getsignal(number) is not signal.SIG_IGN]
    try:
        with (
            _handling(heard, then_exits=then_exits),
            redirect_stdout(_guarded(sys.stdout, "standard output")),
            redirect_stderr(_guarded(sys.stderr, "standard error")),
        ):
            try:
                yield
            except SystemExit as leaving:
                if not _ending.pipe_closed or leaving.code not in (0, INTERRUPTED):
                    raise
            except (Exception, KeyboardInterrupt) as error:
                sys.exit(_explain(error))
            if _ending.pipe_closed:
                sys.exit(CLOSED_PIPE)
    finally:
        sys.unraisablehook = hook


def _explain(error: BaseException) -> int:
    """Says what ended the command, and returns its exit status. A fault of our own is raised again."""
    from .console import complain, tell

    _ending.needs_reader = False
    # An interrupt inside an import or compiled code comes out as some other error.
    interrupted = isinstance(error, KeyboardInterrupt) or (
        _ending.has_begun and not isinstance(error, InputError | OSError)
    )
    if interrupted:
        if not _ending.pipe_closed:
            tell("Interrupted; unfinished outputs are not written.")
        status = CLOSED_PIPE if _ending.pipe_closed else INTERRUPTED
    elif isinstance(error, InputError | CheckFailed | OSError):
        complain(error)
        status = 1 if isinstance(error, CheckFailed) else 2
    else:
        raise error
    return status


@contextmanager
def stopping_gently(stop: Callable[[], None]) -> Iterator[None]:
    """The first request to end calls `stop`, so nothing is cut off half way. A later one acts as usual."""
    _ending.stop = stop
    try:
        with _handling([signal.SIGINT]):  # also in a script's background job, which starts with it ignored
            yield
    finally:
        _ending.stop = None


def go_on_without_reader() -> None:
    """From here on, a closed pipe only silences the command. For work that ends by itself and fills files."""
    _ending.needs_reader = False


def reader_has_gone() -> bool:
    return _ending.pipe_closed
