"""The findings and the cards of the Overview page."""

import html
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tfmcp.changes.descriptions import NOTHING_FOUND, main_findings
from tfmcp.changes.latest import HOW_JUDGED, describe_latest, latest_listing
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.diagnostics.verdict import Verdict
from tfmcp.errors import InputError
from tfmcp.export.report_data import brief_verdict
from tfmcp.interpretation import sentences
from tfmcp.interpretation.scaled_fit import ScaledFit, default_name
from tfmcp.interpretation.titles import shown_names, titles
from tfmcp.interpretation.views import views
from tfmcp.plots.cards import pattern_card
from tfmcp.plots.changes import timeline
from tfmcp.plots.changes_where import latest_chart
from tfmcp.plots.framing import Framing
from tfmcp.plots.theme import pattern_color
from tfmcp.ui.core import charts, state, verdicts
from tfmcp.ui.core.page import link
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.text import escape
from tfmcp.ui.panels.loadings import open_large_map


def show_summary(analysis: ScaledFit) -> None:
    simulated = " :orange-badge[Simulated]" if analysis.series.attrs.get("simulated") else ""
    title = analysis.wording.title or analysis.dataset.name
    st.subheader(escape(charts.shared(sentences.describe_findings, analysis)), anchor=False)
    about = charts.shared(sentences.describe_data, analysis)
    st.markdown(f"**{escape(title)}**{simulated} · {escape(about)}")
    for doubt in analysis.dataset.doubts:
        st.markdown(f":orange-badge[:material/help: Check] {escape(doubt)}")


def show_verdict(analysis: ScaledFit) -> None:
    try:
        with st.empty(), progress_bar("Checking the patterns") as show:
            diagnose(analysis, show)
    except InputError as error:
        st.warning(escape(f"This fit could not be checked. {error}"))
        return
    verdict, drift = charts.shared(_verdict_and_drift, analysis)
    if verdict.level == "problem":
        verdicts.show(verdict)
        link("diagnostics", "See what is wrong, and what helps")
    else:
        st.markdown(verdicts.one_line(replace(verdict, title=f"{verdict.title}.")))
    if drift:
        st.markdown(f":gray-badge[:material/timeline: Over time] {escape(drift)}")


def _verdict_and_drift(analysis: ScaledFit) -> tuple[Verdict, str]:
    diagnosis = diagnose(analysis)
    drift = diagnosis.verdicts["drift"]
    return brief_verdict(diagnosis), drift.sentence if diagnosis.trusted and drift.advice else ""


def show_main_changes(analysis: ScaledFit) -> None:
    with st.empty(), progress_bar("Looking for changes") as show:
        found = main_findings(analysis, callback=show)
    for sentence in found or [NOTHING_FOUND]:
        st.markdown(f":gray-badge[:material/timeline: Change] {escape(sentence)}")


def show_latest(analysis: ScaledFit, lead: DeltaGenerator) -> None:
    """If the period is unusual, `lead` says so too."""
    text, is_unusual = charts.shared(describe_latest, analysis)
    if is_unusual:
        lead.warning(escape(text), icon=":material/new_releases:")
    st.subheader("The latest period", anchor=False)
    st.markdown(escape(text))
    st.dataframe(charts.shared(latest_listing, analysis), hide_index=True)
    st.caption(HOW_JUDGED)
    charts.show_cached(latest_chart, analysis)


def show_timeline(analysis: ScaledFit) -> None:
    st.subheader("What changed", anchor=False)
    charts.show_cached(timeline, analysis, height=130)
    link("changes", "See when and where")


def card(analysis: ScaledFit, i: int, framing: Framing) -> None:
    with st.container(border=True, gap="xxsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.html(
                f'<span style="color:{pattern_color(i)}">●</span> '
                f'<b style="font-size:1.1rem">{html.escape(shown_names(analysis)[i])}</b> &nbsp;'
                f"{html.escape(charts.shared(sentences.pattern_headline, analysis, i))}"
            )
            if any(view.is_spatial for view in charts.shared(views, analysis)) and st.button(
                "Large map", type="tertiary", icon=":material/open_in_full:", key=f"enlarge-{i}"
            ):
                open_large_map(analysis, i)
            _rename(analysis, i)
        if numbers := charts.shared(sentences.pattern_numbers, analysis, i):
            st.html(html.escape(numbers))
        charts.show_cached(pattern_card, analysis, i, framing)


def _rename(analysis: ScaledFit, i: int) -> None:
    key = f"name-{analysis.key}-{i}"

    def apply() -> None:
        names = list(analysis.names)
        names[i] = st.session_state.pop(key)
        state.rename_patterns(names)

    with st.popover("Rename", type="tertiary", icon=":material/edit:", key=f"rename-{i}"):
        st.text_input(
            f"Name of pattern {i + 1}",
            "" if analysis.names[i] == default_name(i) else analysis.names[i],
            placeholder=titles(analysis)[i],
            max_chars=60,
            key=key,
            on_change=apply,
            help="It holds on every page and in the exports, and follows the pattern to "
            "other fits.",
        )
