"""Work that no page is waiting for. It gives way to the pages at each report of its progress.

A search is work whose result a visitor is watching for. Work ahead is only likely to be wanted.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeAlias

from tfmcp.errors import InputError
from tfmcp.progress import Callback, Progress

Work: TypeAlias = Callable[[Callback], object]

_POLL_SECONDS = 0.05
_SECONDS_BETWEEN_LOOKS = 0.25
# While pages are being drawn, a search rests this many times as long as it has worked. If it
# stopped altogether, a busy server would never finish one.
_REST = 4
_SECONDS_UNWATCHED = 5.0
# Work ahead may hold a lock that a page needs, so it gives up instead of pausing for longer.
_LONGEST_PAUSE = 1.0
_MOST_AHEAD = 8
_LOG = logging.getLogger(__name__)


@dataclass
class _Search:
    done: threading.Event = field(default_factory=threading.Event)
    progress: Progress | None = None
    watched_at: float = field(default_factory=time.monotonic)
    needed_at: float = -math.inf
    """When a page that cannot be drawn without it last looked."""


class Background:
    def __init__(self, is_awaited: Callable[[], bool], searches: int = 1) -> None:
        """`is_awaited` says whether another thread needs what the calling one is computing."""
        self._is_awaited = is_awaited
        self._places = threading.Semaphore(searches)
        self._lock = threading.Lock()
        self._n_waiting = 0
        self._searches: dict[Hashable, _Search] = {}
        self._ahead: dict[Hashable, list[Work]] = {}
        self._worker: threading.Thread | None = None

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Somebody is waiting for what this block does."""
        with self._lock:
            self._n_waiting += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_waiting -= 1

    def watch(self, key: Hashable, work: Work, show: Callback, *, needed: bool = False) -> None:
        """Return once `work` has ended, which leaves its results in the cache.

        It runs on a thread of its own, once for all who give this key. If `show` raises, it goes
        on for a few seconds, so that a click costs none of its progress.
        """
        with self._lock:
            if (search := self._searches.get(key)) is None:
                search = self._searches[key] = _Search()
                _thread("search", lambda: self._search(key, search, work))
        while not search.done.is_set():
            search.watched_at = time.monotonic()
            if needed:
                search.needed_at = search.watched_at
            show(search.progress or Progress("Looking for more patterns"))
            search.done.wait(_SECONDS_BETWEEN_LOOKS)

    def _search(self, key: Hashable, search: _Search, work: Work) -> None:
        has_place, resumed = False, 0.0

        def is_urgent() -> bool:
            now = time.monotonic()
            if now - search.needed_at < 4 * _SECONDS_BETWEEN_LOOKS or self._is_awaited():
                return True
            if now - search.watched_at > _SECONDS_UNWATCHED:
                raise CancelledError
            return False

        def give_way(progress: Progress) -> None:
            nonlocal resumed
            search.progress, now = progress, time.monotonic()
            until = now + _REST * (now - resumed)
            if until - now < _POLL_SECONDS:
                return
            while not is_urgent() and self._n_waiting and time.monotonic() < until:
                time.sleep(_POLL_SECONDS)
            resumed = time.monotonic()

        try:
            with _logged():
                while not (has_place or is_urgent()):
                    has_place = self._places.acquire(timeout=_SECONDS_BETWEEN_LOOKS)
                resumed = time.monotonic()
                work(give_way)
        finally:
            if has_place:
                self._places.release()
            with self._lock:
                del self._searches[key]
            search.done.set()

    def work_ahead(self, owner: Hashable, works: Sequence[Work]) -> None:
        """Do these in turn while nobody waits, in place of what is left of the owner's last."""
        with self._lock:
            self._ahead.pop(owner, None)
            self._ahead[owner] = list(works)
            for oldest in list(self._ahead)[:-_MOST_AHEAD]:
                del self._ahead[oldest]
            self._worker = self._worker or _thread("work-ahead", self._work_ahead)

    @property
    def is_working_ahead(self) -> bool:
        return self._worker is not None

    def _is_quiet(self) -> bool:
        return not (self._n_waiting or self._searches)

    def _work_ahead(self) -> None:
        while True:
            while not self._is_quiet():
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            with self._lock:
                self._ahead = {owner: works for owner, works in self._ahead.items() if works}
                if not self._ahead:
                    self._worker = None
                    return
                owner, works = next(reversed(self._ahead.items()))
            self._take_step(owner, works)

    def _take_step(self, owner: Hashable, works: list[Work]) -> None:
        is_left = False

        def give_way(_: Progress) -> None:
            nonlocal is_left
            until = time.monotonic() + _LONGEST_PAUSE
            while not self._is_awaited():
                if self._ahead.get(owner) is not works or time.monotonic() > until:
                    is_left = True
                    raise CancelledError
                if self._is_quiet():
                    return
                time.sleep(_POLL_SECONDS)

        with _logged():
            works[0](give_way)
        if not is_left:
            del works[0]


@contextmanager
def _logged() -> Iterator[None]:
    """Whoever needs the result computes it again, and hears of the failure then."""
    try:
        with suppress(CancelledError, InputError):
            yield
    except Exception:
        _LOG.exception("Work in the background failed.")


def _thread(name: str, run: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread
