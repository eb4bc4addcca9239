"""Long computations for pages take turns, so that a crowd's fits leave room for its clicks."""

import threading
import time
from collections import deque
from collections.abc import Callable

# A turn runs out by itself, since its holder may be blocked by somebody in the queue.
_TURN_SECONDS = 2.0
_POLL_SECONDS = 0.2


class Turns:
    def __init__(self, at_once: int, seconds: float = _TURN_SECONDS) -> None:
        self._at_once, self._seconds = at_once, seconds
        self._changed = threading.Condition()
        self._queue: deque[int] = deque()
        self._ends: dict[int, float] = {}

    def take(self, may_skip: Callable[[], bool]) -> None:
        """Return when this thread may go on. `may_skip` is asked while it waits, and may raise."""
        own = threading.get_ident()
        with self._changed:
            if self._ends.get(own, 0) > time.monotonic():
                return
            self._queue.append(own)
        try:
            while not self._begin(own) and not may_skip():
                pass
        finally:
            with self._changed:
                self._queue.remove(own)

    def _begin(self, own: int) -> bool:
        def is_free() -> bool:
            now = time.monotonic()
            self._ends = {thread: end for thread, end in self._ends.items() if end > now}
            return len(self._ends) + self._queue.index(own) < self._at_once

        with self._changed:
            if is_begun := self._changed.wait_for(is_free, _POLL_SECONDS):
                self._ends[own] = time.monotonic() + self._seconds
            return is_begun

    def end(self) -> None:
        with self._changed:
            if self._ends.pop(threading.get_ident(), None):
                self._changed.notify_all()
