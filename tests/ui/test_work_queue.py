"""The queue for slow work: its bound, its priorities, cancelling, and waits for the cache."""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import partial

import pytest

from tests.planted import commuting
from tests.ui.test_workspace import analyse
from tfmcp.model import Settings
from tfmcp.progress import Progress, silent
from tfmcp.study import Study
from tfmcp.ui.core import results, work_queue
from tfmcp.ui.core.cache import Cache
from tfmcp.ui.core.work_queue import WorkQueue

_PATIENCE = 60


def happens(event):
    assert event.wait(_PATIENCE)


class Endless:
    """Work that reports until it is let go."""

    def __init__(self):
        self.starts = 0
        self.begun, self.may_end, self.stopped = (threading.Event() for _ in range(3))

    def __call__(self, callback):
        self.starts += 1
        self.begun.set()
        try:
            while not self.may_end.wait(0.001):
                callback(Progress("Working"))
        finally:
            self.stopped.set()
        return "done"


class Looks:
    """A waiter's callback, which tells when it has been called a few times."""

    def __init__(self):
        self.count, self.enough = 0, threading.Event()

    def __call__(self, *_):
        self.count += 1
        if self.count >= 3:
            self.enough.set()


def leave(*_):
    raise KeyboardInterrupt


@pytest.fixture
def queue(monkeypatch):
    """With one place, and no limit of time that could come to a test's rescue."""
    monkeypatch.setattr(work_queue, "_POLL_SECONDS", 0.005)
    monkeypatch.setattr(work_queue, "_TURN_SECONDS", {})
    for name in ("_LONGEST_STALL", "_SECONDS_UNWATCHED"):
        monkeypatch.setattr(work_queue, name, 10 * _PATIENCE)
    return WorkQueue(1)


@pytest.fixture
def visitors():
    pool = ThreadPoolExecutor(8)
    yield pool
    pool.shutdown(wait=False)


def on_a_page(queue, work, while_queued=lambda: None):
    try:
        queue.take_turn(while_queued)
        return work(lambda _: queue.take_turn(while_queued))
    finally:
        queue.leave()


@pytest.mark.parametrize("places", [1, 2])
def test_urgent_searches_keep_to_the_bound(queue, visitors, places):
    queue, works, looks = WorkQueue(places), [Endless() for _ in range(6)], []
    for key, work in enumerate(works):
        looks.append(Looks())
        last = visitors.submit(queue.watch, key, work, looks[-1], needed=True)
        happens(work.begun if key < places else looks[-1].enough)
    assert [work.starts for work in works] == [1] * places + [0] * (6 - places)
    for work in works:
        work.may_end.set()
    last.result(_PATIENCE)
    for work in works:
        happens(work.stopped)


def test_a_page_goes_before_a_search_and_a_search_before_work_ahead(queue, visitors):
    hold, order, queued = threading.Event(), [], [Looks(), Looks()]
    begun = threading.Event()
    queue.submit(lambda: begun.set() or happens(hold))
    happens(begun)
    ahead = queue.work_ahead("a", [lambda _: order.append("ahead")])
    visitors.submit(queue.watch, "key", lambda _: order.append("search"), queued[0])
    visitors.submit(on_a_page, queue, lambda _: order.append("page"), queued[1])
    for looks in queued:
        happens(looks.enough)
    assert not order
    hold.set()
    ahead.result(_PATIENCE)
    assert order == ["page", "search", "ahead"]


def test_a_long_fit_lets_the_next_have_a_turn(queue, visitors, monkeypatch):
    monkeypatch.setattr(work_queue, "_TURN_SECONDS", {work_queue.Priority.PAGE: 0})
    first = visitors.submit(on_a_page, queue, work := Endless())
    happens(work.begun)
    visitors.submit(on_a_page, queue, lambda _: work.may_end.set())
    assert first.result(_PATIENCE) == "done"


@pytest.mark.parametrize("is_search", [False, True])
def test_short_work_goes_before_the_searches_that_others_wait_for(queue, visitors, is_search):
    hold, begun, order, queued = threading.Event(), threading.Event(), [], [Looks(), Looks()]
    queue.submit(lambda: begun.set() or happens(hold))
    happens(begun)
    search = visitors.submit(queue.watch, 1, lambda _: order.append(1), queued[0], needed=True)
    happens(queued[0].enough)
    start = partial(queue.watch, 2, needed=True, short=True)
    start = start if is_search else partial(on_a_page, queue)
    visitors.submit(start, lambda _: order.append("fit"), queued[1])
    happens(queued[1].enough)
    hold.set()
    search.result(_PATIENCE)
    assert order == ["fit", 1]


def test_a_search_that_one_page_needs_rests_only_for_other_pages(queue, visitors, monkeypatch):
    monkeypatch.setattr(work_queue, "_REST", 10**9)
    work, looks = Endless(), Looks()

    def page():
        with queue.drawing():
            queue.watch("key", work, looks, needed=True)

    with queue.drawing():
        waiting = visitors.submit(page)
        happens(looks.enough)
        work.may_end.set()
        assert wait([waiting], 0.05).not_done
    waiting.result(_PATIENCE)


def test_experiments_have_a_bound_of_their_own_and_can_be_cancelled(queue):
    queue, works = WorkQueue(3, experiments=1), [Endless(), Endless()]
    first, second = (queue.submit(work, queue.report) for work in works)
    queue.watch("key", silent, silent)
    assert second.cancel()
    works[0].may_end.set()
    assert first.result(_PATIENCE) == "done"
    assert isinstance(queue.submit(lambda: 1 / 0).exception(_PATIENCE), ZeroDivisionError)
    assert not works[1].starts


def test_two_visitors_share_one_search_which_outlasts_a_click(queue, visitors):
    work, looks = Endless(), [Looks(), Looks()]
    with pytest.raises(KeyboardInterrupt):
        queue.watch("key", work, leave)
    with queue.drawing():  # It is slower then, but it ends.
        both = [visitors.submit(queue.watch, "key", work, each) for each in looks]
        for each in looks:
            happens(each.enough)
        work.may_end.set()
        assert not wait(both, _PATIENCE).not_done
    assert work.starts == 1


def test_a_search_is_cancelled_once_its_last_visitor_has_gone(queue, monkeypatch):
    def leave_once_begun(_):
        if work.begun.is_set():
            monkeypatch.setattr(work_queue, "_SECONDS_UNWATCHED", 0)
            if next(looks):
                leave()

    work, looks = Endless(), iter([False, True])
    with pytest.raises(KeyboardInterrupt):
        queue.watch("key", work, leave_once_begun, needed=False)
    happens(work.stopped)


def test_work_ahead_stops_for_a_page_and_is_taken_up_again(queue, monkeypatch):
    monkeypatch.setattr(work_queue, "_LONGEST_STALL", 0)
    ahead = queue.work_ahead("a", [work := Endless()])
    happens(work.begun)
    with queue.drawing():
        happens(work.stopped)
        starts = work.starts
        work.may_end.set()
        queue.watch("key", silent, silent)
        assert (work.starts, ahead.done()) == (starts, False)
    ahead.result(_PATIENCE)
    assert work.starts == starts + 1


def test_work_ahead_waits_between_its_steps_for_as_long_as_it_takes(queue, monkeypatch):
    monkeypatch.setattr(work_queue, "_LONGEST_STALL", 0)
    begun, drawn, looks, done = threading.Event(), threading.Event(), Looks(), []
    ahead = queue.work_ahead("a", [lambda _: begun.set() or happens(drawn), done.append])
    happens(begun)
    with queue.drawing():
        drawn.set()
        queue.watch("key", lambda _: happens(looks.enough), looks)
    ahead.result(_PATIENCE)
    assert done


def test_new_work_ahead_replaces_its_owners_last_and_outlives_a_failure(queue, caplog):
    work, done = Endless(), []
    old = queue.work_ahead("a", [work, lambda _: done.append("old")])
    happens(work.begun)
    queue.work_ahead("a", [lambda _: 1 / 0, lambda _: done.append("new")]).result(_PATIENCE)
    assert isinstance(old.exception(_PATIENCE), CancelledError)
    assert done == ["new"]
    assert "ZeroDivisionError" in caplog.text


def test_only_the_latest_owners_get_work_ahead(queue):
    done = []
    with queue.drawing():
        asked = [queue.work_ahead(n, [lambda _, n=n: done.append(n)]) for n in range(10)]
    wait(asked, _PATIENCE)
    assert sorted(done) == list(range(2, 10))


def test_a_page_that_has_the_only_place_gets_what_paused_work_holds(queue, visitors):
    cache, work = Cache(10**6, queue.waiting_for), Endless()

    def held(callback):
        work(callback)
        callback(Progress("Nearly done"))
        return "ahead"

    def ask(callback):
        return cache.get("key", lambda: "again", lambda: callback(None) or work.may_end.set())

    queue.work_ahead("a", [lambda callback: cache.get("key", lambda: held(callback))])
    happens(work.begun)
    with queue.drawing():
        assert visitors.submit(on_a_page, queue, ask).result(_PATIENCE) == "ahead"
    assert work.starts == 1


def test_work_is_urgent_only_while_somebody_waits_for_it(queue, visitors):
    cache, work = Cache(10**6, queue.waiting_for), Endless()
    queue.work_ahead("a", [lambda callback: cache.get("key", lambda: work(callback))])
    happens(work.begun)
    with pytest.raises(KeyboardInterrupt):
        cache.get("key", str, leave)
    # A search is less urgent than a page, so it would never get the place of a page's work.
    visitors.submit(queue.watch, "search", silent, silent).result(_PATIENCE)
    assert not work.stopped.is_set()
    work.may_end.set()


def test_a_lock_that_paused_work_holds_is_no_deadlock(queue, visitors, monkeypatch):
    monkeypatch.setattr(work_queue, "_LONGEST_STALL", 0.01)
    lock, work, other = threading.Lock(), Endless(), Looks()

    def search(callback):
        with lock:
            work(callback)

    def fit(_):
        visitors.submit(queue.watch, "not begun", silent, other, needed=True)
        happens(other.enough)
        work.may_end.set()
        return lock.acquire(timeout=_PATIENCE)

    visitors.submit(queue.watch, "key", search, silent)
    happens(work.begun)
    assert visitors.submit(on_a_page, queue, fit).result(2 * _PATIENCE)


@pytest.mark.slow
def test_the_slow_pages_are_ready_before_the_click(page, tmp_path, monkeypatch):
    monkeypatch.setenv("TFMCP_WORK_AHEAD", "on")
    asked, work_ahead = [], results.QUEUE.work_ahead
    monkeypatch.setattr(results.QUEUE, "work_ahead", lambda *args: asked.append(work_ahead(*args)))
    analyse(page, tmp_path).go("factors")
    asked[-1].result(10 * _PATIENCE)
    reports = []
    monkeypatch.setattr(Progress, "share_done", lambda self, *_: reports.append(self.stage) or 0)
    for stem in ("tune", "forecast", "diagnostics", "changes", "compare"):
        page.go(stem)
        assert not reports, stem


def test_a_paused_fit_stops_no_fit_of_other_data(visitors):
    paused, may_go_on = threading.Event(), threading.Event()

    def pause(progress):
        if "spectrum" in progress.stage:
            paused.set()
            happens(may_go_on)

    first = visitors.submit(Study(commuting(), callback=pause).fit, Settings(r=2))
    happens(paused)
    try:
        visitors.submit(Study(commuting()).fit, Settings(r=2)).result(_PATIENCE / 2)
    finally:
        may_go_on.set()
    first.result(_PATIENCE)


def test_a_page_gives_up_its_place_when_it_ends(queue, visitors):
    with queue.drawing():
        queue.take_turn(leave)
    visitors.submit(queue.watch, "key", silent, silent).result(_PATIENCE)
