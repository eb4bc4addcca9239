"""Show running work. Each update also lets Streamlit stop a run that a new click has replaced."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from tfmcp.model import Settings
from tfmcp.progress import Callback, Progress
from tfmcp.ui.core.results import CACHE, TURNS
from tfmcp.ui.core.text import escape

_SECONDS_BETWEEN_UPDATES = 0.1
_CPU_SECONDS_WITHOUT_A_TURN = 0.15


@contextmanager
def progress_bar(text: str = "", settings: Settings | None = None) -> Iterator[Callback]:
    """A callback whose bar shows from its first call to the end of the block.

    The bar says `text`, or else the stage. A fit's `settings` let it guess the share done.
    """
    slot = st.empty()
    done, shown_at, started = 0.0, -math.inf, time.thread_time()

    def may_skip_the_queue() -> bool:
        slot.progress(done, "Waiting for other visitors' fits…")
        return CACHE.is_awaited()

    def show(progress: Progress) -> None:
        nonlocal done, shown_at
        done = max(done, progress.share_done(settings))
        if time.monotonic() - shown_at >= _SECONDS_BETWEEN_UPDATES:
            sweep = f", sweep {progress.sweep}" if progress.change is not None else ""
            slot.progress(done, f"{text or escape(progress.stage) + sweep}…")
            shown_at = time.monotonic()
            is_long = time.thread_time() - started > _CPU_SECONDS_WITHOUT_A_TURN
            if is_long and CACHE.is_computing() and not CACHE.is_awaited():
                TURNS.take(may_skip_the_queue)

    try:
        yield show
    finally:
        TURNS.end()
        slot.empty()
