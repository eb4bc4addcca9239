"""Show a running fit. Each update also lets Streamlit stop a run that a new click has replaced."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

from tfmcp.model import Settings
from tfmcp.progress import Callback, Progress
from tfmcp.ui.core.text import escape

_SECONDS_BETWEEN_UPDATES = 0.1


@contextmanager
def fit_progress(settings: Settings) -> Iterator[Callback]:
    """A callback for `estimate`, whose bar shows from its first call to the end of the block."""
    slot = st.empty()
    done, shown_at = 0.0, -math.inf

    def show(progress: Progress) -> None:
        nonlocal done, shown_at
        done = max(done, progress.share_done(settings))
        if time.monotonic() - shown_at >= _SECONDS_BETWEEN_UPDATES:
            sweep = f", sweep {progress.sweep}" if progress.change is not None else ""
            slot.progress(done, f"{escape(progress.stage)}{sweep}…")
            shown_at = time.monotonic()

    try:
        yield show
    finally:
        slot.empty()


@contextmanager
def task_progress(text: str) -> Iterator[Callable[[float], None]]:
    """The same for any long task, whose callback takes the share done."""
    slot, shown_at = st.empty(), -math.inf

    def show(share: float) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= _SECONDS_BETWEEN_UPDATES:
            slot.progress(min(share, 1.0), f"{text}…")
            shown_at = time.monotonic()

    try:
        yield show
    finally:
        slot.empty()
