"""The one queue for slow work. Only so many tasks run at once, and the most urgent go first.

A task gives up its place only when it reports progress or waits for another's result. So long
work has to report often.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from threading import Thread, current_thread
from typing import Any, TypeAlias

from tfmcp.errors import InputError
from tfmcp.progress import Callback, Progress

Work: TypeAlias = Callable[[Callback], object]


class Priority(IntEnum):
    PAGE = 0
    """A page cannot be drawn without it."""
    WATCHED = 1
    """A search or an experiment, whose progress a visitor sees."""
    AHEAD = 2
    """It is only likely to be wanted."""


# After this long, a task goes behind the others of its priority. Most choices end sooner.
_TURN_SECONDS = {Priority.PAGE: 4.0, Priority.WATCHED: 0.25}
_POLL_SECONDS = 0.1
# While pages are being drawn, watched work rests this many times as long as it has worked.
_REST = 4
# A search outlasts its last visitor by this long, so that a click costs none of its progress.
_SECONDS_UNWATCHED = 5.0
# Paused work may hold a lock that the queue knows nothing of. So it goes on beside a task that
# has been silent for this long, and work ahead gives up instead of pausing for longer.
_LONGEST_STALL = 2.0
_MOST_AHEAD = 8
_LOG = logging.getLogger(__name__)


@dataclass(eq=False)
class _Task:
    priority: Priority
    key: Hashable = None
    order: float = field(default_factory=time.monotonic)
    """Among tasks of one priority, the lowest goes first."""
    wanted_until: float = math.inf
    is_experiment: bool = False
    while_queued: Callable[[], object] = lambda: None
    thread: Thread = field(default_factory=current_thread)
    future: Future[Any] = field(default_factory=Future)
    progress: Progress | None = None
    has_begun: bool = False
    """Whether it is in the middle of some work, and so may hold a lock."""
    is_running: bool = False
    turn_used: float = 0.0
    resumed: float = -math.inf


class WorkQueue(Executor):
    """At most `places` tasks run at once, and at most `experiments` of them come from `submit`.

    Each task has a thread, which sleeps while it has no place. They are daemons, since a pool's
    threads would keep a server that was told to stop alive until its work ahead was done.
    """

    def __init__(self, places: int, experiments: int = 1) -> None:
        self._places, self._experiments = places, experiments
        self._changed = threading.Condition()
        self._tasks: dict[Thread, _Task] = {}
        self._waits_for: dict[Thread, Thread] = {}
        self._drawing: list[Thread] = []

    # Work on a page's own thread

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """A page is being drawn, so work ahead stops and watched work slows down."""
        with self._changed:
            self._drawing.append(current_thread())
        try:
            yield
        finally:
            with self._changed:
                self._drawing.remove(current_thread())
                self._tasks.pop(current_thread(), None)
                self._changed.notify_all()

    def take_turn(self, while_queued: Callable[[], object]) -> None:
        """Return when this page may compute on. `while_queued` may raise to give up."""
        # Most fits end within their first turn, so that comes before any search that is waiting.
        new = _Task(Priority.PAGE, order=-math.inf, has_begun=True)
        with self._changed:
            task = self._tasks.setdefault(current_thread(), new)
        task.while_queued = while_queued
        self._give_way(task)

    def leave(self) -> None:
        """Take this thread's task out of the queue, if it has one."""
        with self._changed:
            if self._tasks.pop(current_thread(), None):
                self._changed.notify_all()

    @contextmanager
    def waiting_for(self, other: Thread) -> Iterator[None]:
        """For this block, this thread needs no place, and `other` is at least as urgent as it."""
        own = current_thread()
        with self._changed:
            self._waits_for[own] = other
            if task := self._tasks.get(own):
                task.is_running = False
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                del self._waits_for[own]
        self.report()

    # Work in the background

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Queue one step of an experiment, which should call `report` as it goes."""
        task = _Task(Priority.WATCHED, is_experiment=True)
        return self._start(task, partial(fn, *args, **kwargs)).future

    def report(self, progress: Progress | None = None) -> None:
        """The callback of work in the background. It pauses, or raises `CancelledError`."""
        if task := self._tasks.get(current_thread()):
            task.progress = progress or task.progress
            self._give_way(task)

    def watch(
        self, key: Hashable, work: Work, show: Callback, needed: bool = False, short: bool = False
    ) -> None:
        """Return once `work` has ended. It runs once for all who give this key.

        It leaves its results in the cache. `show` may raise to stop. `short` work goes first.
        """
        with self._changed:
            new = _Task(Priority.WATCHED, key, -math.inf if short else time.monotonic())
            same = (t for t in self._tasks.values() if (t.priority, t.key) == (new.priority, key))
            task = next(same, None) or self._start(new, partial(self._attempt, work))
            task.wanted_until = time.monotonic() + _SECONDS_UNWATCHED
        with self.waiting_for(task.thread) if needed else nullcontext():
            while not task.future.done():
                task.wanted_until = time.monotonic() + _SECONDS_UNWATCHED
                show(task.progress or Progress("Looking for more patterns"))
                wait([task.future], 2.5 * _POLL_SECONDS)

    def work_ahead(self, owner: Hashable, works: Sequence[Work]) -> Future[None]:
        """Do these in turn while nobody waits, in place of what is left of the owner's last."""

        def run() -> None:
            for work in works:
                while not self._attempt(work):
                    self.report()
                self.report()

        with self._changed:
            earlier = [task for task in self._tasks.values() if task.priority is Priority.AHEAD]
            own = [task for task in earlier if task.key == owner]
            others = [task for task in earlier if task.key != owner]
            for task in own + others[: 1 - _MOST_AHEAD]:
                task.wanted_until = -math.inf
            # The latest comes first, as the likeliest to be clicked on.
            return self._start(_Task(Priority.AHEAD, owner, -time.monotonic()), run).future

    def _start(self, task: _Task, run: Callable[[], object]) -> _Task:
        def main() -> None:
            try:
                with suppress(CancelledError):
                    self._give_way(task)
                    if task.future.set_running_or_notify_cancel():
                        task.future.set_result(run())
            except Exception as error:
                task.future.set_exception(error)
            finally:
                self.leave()
                if not task.future.done():
                    task.future.set_exception(CancelledError())

        task.thread = Thread(target=main, name=task.priority.name.lower(), daemon=True)
        with self._changed:
            self._tasks[task.thread] = task
        task.thread.start()
        return task

    def _attempt(self, work: Work) -> bool:
        """False if it was cancelled. Whoever needs a failed result meets the failure again."""
        try:
            with suppress(InputError):
                work(self.report)
        except CancelledError:
            return False
        except Exception:
            _LOG.exception("Work in the background failed.")
        finally:
            self._tasks[current_thread()].has_begun = False
        return True

    # Whose turn it is

    def _give_way(self, task: _Task) -> None:
        """Return when the task has a place, or raise if nobody wants it any more."""
        paused = time.monotonic()
        worked = paused - task.resumed if task.is_running else 0
        if task.thread in self._waits_for or 0 < _REST * worked < _POLL_SECONDS / 2:
            return
        task.turn_used += worked
        while True:
            with self._changed:
                now, priority = time.monotonic(), self._priority(task.thread)
                if task.is_running and task.turn_used > _TURN_SECONDS.get(priority, math.inf):
                    task.order, task.turn_used = now, 0.0
                is_left = now > task.wanted_until and task.thread not in self._waits_for.values()
                is_stalled = task.has_begun and now - paused > _LONGEST_STALL
                if is_left or (priority is Priority.AHEAD and is_stalled):
                    raise CancelledError
                may_rest = task.priority is Priority.WATCHED and now < paused + _REST * worked
                # A page that only waits for slow work has no use for the processor.
                busy_pages = {*self._drawing} - {*self._waits_for, *self._tasks}
                if not (may_rest and busy_pages) and self._has_place(task, priority):
                    task.has_begun, task.is_running, task.resumed = True, True, now
                    return
                if task.is_running:
                    task.is_running = False
                    self._changed.notify_all()
                self._changed.wait(_POLL_SECONDS)
            task.while_queued()

    def _priority(self, thread: Thread) -> Priority:
        """That of its task, or of the most urgent thread that is waiting for it now."""
        served = [thread]
        for each in served:
            served += [
                w for w, other in self._waits_for.items() if other is each and w not in served
            ]
        return min(t.priority if (t := self._tasks.get(each)) else Priority.PAGE for each in served)

    def _has_place(self, task: _Task, priority: Priority) -> bool:
        line = [each for each in self._tasks.values() if each.thread not in self._waits_for]
        since = time.monotonic() - _LONGEST_STALL
        silent = [t for t in line if t.is_running and t.resumed < since and t is not task]
        if silent and task.has_begun:
            line = [each for each in line if each.has_begun and each not in silent]
        if sum(each.is_running for each in line if each is not task) >= self._places:
            return False
        line.sort(key=lambda each: (self._priority(each.thread), each.order))
        if priority is Priority.AHEAD:
            return line[0] is task and not self._drawing
        surplus = [each for each in line if each.is_experiment][self._experiments :]
        return task in [each for each in line if each not in surplus][: self._places]
