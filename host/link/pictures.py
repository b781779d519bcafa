"""Has saved triggers drawn by another process, since drawing in this one would hold up the polling."""

import json
import logging
import queue
import subprocess
import sys
import threading
from pathlib import Path

from ..units import counted

_DRAWER = f"{__name__.rsplit('.', 2)[0]}.plots.trigger"
_MOST_WAITING = 1000


class Pictures:
    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[Path | None] = queue.SimpleQueue()
        self._feeder = threading.Thread(target=self._feed, daemon=True)
        self._asked = self._drawn = 0
        self._cause = "they came faster than they could be drawn"

    def draw(self, meta: Path) -> None:
        """Returns at once."""
        if not self._asked:
            self._feeder.start()
        self._asked += 1
        if self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(meta.absolute())

    def close(self) -> None:
        """Waits for those that are still to be drawn."""
        if self._asked:
            self._waiting.put(None)
            self._feeder.join()
        if missing := self._asked - self._drawn:
            logging.getLogger(__name__).warning(
                f"no picture for {counted(missing, 'saved trigger')}: {self._cause}"
            )

    def _feed(self) -> None:
        # In a session of its own it outlives Ctrl-C, and ends with its input.
        try:
            with subprocess.Popen(
                [sys.executable, "-P", "-m", _DRAWER],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                encoding="ascii",
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            ) as drawer:
                assert drawer.stdin and drawer.stdout
                for meta in iter(self._waiting.get, None):
                    print(json.dumps(str(meta)), file=drawer.stdin, flush=True)
                    if failure := json.loads(drawer.stdout.readline()):
                        self._cause = failure
                    else:
                        self._drawn += 1
        except (OSError, ValueError):
            self._cause = "the process that draws them has ended"
