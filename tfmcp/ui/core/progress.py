"""Show running work. Each update also lets Streamlit stop a run that a new click has replaced."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from tfmcp.model import Settings
from tfmcp.progress import Callback, Progress
from tfmcp.ui.core.text import escape

_SECONDS_BETWEEN_UPDATES = 0.1


@contextmanager
def progress_bar(text: str = "", settings: Settings | None = None) -> Iterator[Callback]:
    """A callback whose bar shows from its first call to the end of the block.

    The bar says `text`, or else the stage. A fit's `settings` let it guess the share done.
    """
    slot = st.empty()
    done, shown_at = 0.0, -math.inf

    def show(progress: Progress) -> None:
        nonlocal done, shown_at
        done = max(done, progress.share_done(settings))
        if time.monotonic() - shown_at >= _SECONDS_BETWEEN_UPDATES:
            sweep = f", sweep {progress.sweep}" if progress.change is not None else ""
            slot.progress(done, f"{text or escape(progress.stage) + sweep}…")
            shown_at = time.monotonic()

    try:
        yield show
    finally:
        slot.empty()
