"""Verdicts on the page. Each level has a word and an icon, so that colour is never the only cue."""

import streamlit as st

from tfmcp.diagnostics.verdict import LEVELS, Level, Remedy, Verdict
from tfmcp.ui.core import state
from tfmcp.ui.core.text import escape

_LOOKS: dict[Level, tuple[str, str]] = {
    "good": ("green", ":material/check_circle:"),
    "note": ("blue", ":material/info:"),
    "warning": ("orange", ":material/warning:"),
    "problem": ("red", ":material/error:"),
}


def show(verdict: Verdict) -> None:
    """A coloured box with the title, the sentence and the advice."""
    box = {"good": st.success, "note": st.info, "warning": st.warning, "problem": st.error}
    body = escape(f"{verdict.sentence} {verdict.advice}")
    box[verdict.level](body, title=escape(verdict.title), icon=_LOOKS[verdict.level][1])


def one_line(verdict: Verdict) -> str:
    """Markdown: the level as a badge, the title and the sentence."""
    color, icon = _LOOKS[verdict.level]
    badge = f":{color}-badge[{icon} {LEVELS[verdict.level]}]"
    return f"{badge} **{escape(verdict.title)}** &nbsp;{escape(verdict.sentence)}"


def remedy_button(remedy: Remedy, key: str, *, primary: bool = False) -> None:
    """Applies the remedy to the sidebar's settings."""
    st.button(
        remedy.label,
        key=key,
        type="primary" if primary else "secondary",
        on_click=state.update_settings,
        # It was tried at this r, which the automatic choice must then leave alone.
        kwargs={"r": state.current_settings().r, **dict(remedy.changes)},
    )
