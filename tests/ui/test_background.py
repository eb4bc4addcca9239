"""Searches and work ahead give way to pages, and long computations take turns."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.ui.test_workspace import analyse
from tfmcp.progress import Progress
from tfmcp.ui.core import background, results
from tfmcp.ui.core.background import Background
from tfmcp.ui.core.cache import Cache
from tfmcp.ui.core.turns import Turns

_PATIENCE = 60


def until(condition):
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Endless:
    """Work that reports until it is let go."""

    def __init__(self):
        self.starts = self.ends = 0
        self.is_running = self.may_end = False

    def __call__(self, callback):
        self.starts += 1
        self.is_running = True
        try:
            while not self.may_end:
                callback(Progress("Working"))
                time.sleep(0.005)
        finally:
            self.is_running = False
        self.ends += 1


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    for name in ("_SECONDS_BETWEEN_LOOKS", "_POLL_SECONDS", "_LONGEST_PAUSE"):
        monkeypatch.setattr(background, name, getattr(background, name) / 10)


def test_work_ahead_stops_for_a_page_and_is_taken_up_again():
    runner, work = Background(lambda: False), Endless()
    runner.work_ahead("a", [work])
    until(lambda: work.is_running)
    with runner.waiting():
        until(lambda: not work.is_running)
        starts, work.may_end = work.starts, True
        time.sleep(0.1)
        assert (work.starts, work.ends) == (starts, 0)
    until(lambda: not runner.is_working_ahead)
    assert work.ends == 1


def test_work_ahead_goes_on_for_a_page_that_needs_it():
    cache, work, asked = Cache(10**6), Endless(), threading.Event()
    runner = Background(cache.is_awaited)
    runner.work_ahead("a", [lambda callback: cache.get("key", lambda: work(callback) or "ahead")])
    until(lambda: work.is_running)
    with ThreadPoolExecutor() as pool:
        page = pool.submit(cache.get, "key", lambda: "again", asked.set)
        assert asked.wait(_PATIENCE)
        with runner.waiting():
            time.sleep(0.3)
            work.may_end = True
            assert (page.result(), work.starts) == ("ahead", 1)


def test_new_work_ahead_replaces_its_owners_last_and_outlives_a_failure(caplog):
    runner, old, done = Background(lambda: False), Endless(), []
    runner.work_ahead("a", [old, lambda _: done.append("old")])
    until(lambda: old.is_running)
    runner.work_ahead("a", [lambda _: 1 / 0, lambda _: done.append("new")])
    until(lambda: not runner.is_working_ahead)
    assert (done, old.ends) == (["new"], 0)
    assert "ZeroDivisionError" in caplog.text


def leave(_):
    raise KeyboardInterrupt


def test_a_search_outlasts_a_click_but_not_its_last_visitor(monkeypatch):
    runner, work = Background(lambda: False), Endless()
    with pytest.raises(KeyboardInterrupt):
        runner.watch("key", work, leave)
    until(lambda: work.is_running)
    with runner.waiting():  # It is slower then, but it ends.
        runner.watch("key", work, lambda _: setattr(work, "may_end", True))
    assert (work.starts, work.ends) == (1, 1)

    monkeypatch.setattr(background, "_SECONDS_UNWATCHED", 0.5)
    with pytest.raises(KeyboardInterrupt):
        runner.watch("key", left := Endless(), leave)
    until(lambda: left.starts and not left.is_running)
    assert not left.ends


def test_turns_are_taken_in_order_and_run_out():
    turns, order, queued = Turns(1, seconds=_PATIENCE), [], set()

    def take(name):
        turns.take(lambda: queued.add(name))
        order.append(name)
        turns.end()

    turns.take(lambda: False)
    with ThreadPoolExecutor(3) as pool:
        for name in "abc":
            pool.submit(take, name)
            until(lambda name=name: name in queued)
        assert not order
        turns.end()
    assert order == list("abc")

    turns = Turns(1, seconds=0.1)
    turns.take(lambda: False)
    with ThreadPoolExecutor() as pool:
        pool.submit(take, "d").result(_PATIENCE)


def test_the_slow_pages_are_ready_before_the_click(page, tmp_path, monkeypatch):
    monkeypatch.setenv("TFMCP_WORK_AHEAD", "on")
    analyse(page, tmp_path).go("factors")
    until(lambda: not results.BACKGROUND.is_working_ahead)
    reports = []
    monkeypatch.setattr(Progress, "share_done", lambda self, *_: reports.append(self.stage) or 0)
    for stem in ("tune", "forecast", "diagnostics", "changes", "compare"):
        page.go(stem)
        assert not reports, stem
