"""The tabs of the Tune page."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from tfmcp.comparison.recovery import truth_of
from tfmcp.diagnostics.residual import ON_TOTALS
from tfmcp.diagnostics.thresholds import CHECKS
from tfmcp.estimators.methods import METHODS, is_vector
from tfmcp.measures.coherence import coherence
from tfmcp.measures.similarity import ALIKE
from tfmcp.model import Fit
from tfmcp.plots import tuning
from tfmcp.plots.diagnostics import cosine_heatmaps
from tfmcp.selection.automatic import MOST_PATTERNS, Decision
from tfmcp.selection.evidence import components_of, evidence_of
from tfmcp.selection.floor import FLOORS, coherence_by_mode, floor_effect, what_coherence_means
from tfmcp.selection.rank_path import RankFit, every_rank
from tfmcp.selection.tune import ADVISED, USUAL_LAGS, advise, lag_advice, tried_table
from tfmcp.ui.core import charts, state
from tfmcp.ui.core.page import link, show_notices
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import lasting
from tfmcp.wording import two_places

_THREE_PLACES = st.column_config.NumberColumn(format="%.3f")


def show_advice(max_lag: int = USUAL_LAGS) -> Decision:
    """The same advice wherever it is shown, with a button that takes all of it."""
    most = st.session_state.get("tune-most", MOST_PATTERNS)
    _, method, options = state.choice_arguments()
    with st.container(), progress_bar() as show:
        found = advise(state.current_study().reporting_to(show), method, options, most, max_lag)
    current, settings = state.current_settings(), found.settings
    changes, advised = {name: getattr(settings, name) for name in ADVISED}, METHODS[settings.method]
    numbers = f"r = {settings.r}" + f" and h = {settings.h}" * advised.uses_lag
    advice = f"We suggest {numbers}, with {advised.label}." if found.sound else "No fit holds up."
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container(gap="xsmall"):
            st.markdown(f"**{advice}**")
            st.markdown(escape(found.reason))
        if found.sound and replace(current, **changes) == current:
            st.markdown(":green[:material/check_circle:] In use", width="content")
        elif found.sound:
            label = f"Use {numbers}" + f" with {advised.label}" * (
                settings.method != current.method
            )
            st.button(label, type="primary", on_click=state.update_settings, kwargs=changes)
    return found


def show_rank() -> None:
    found, study = show_advice(), state.current_study()
    if truth := truth_of(study.dataset):
        st.info(f"This simulation's true r is **{truth[0].shape[1]}**.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        most = st.number_input(
            "Largest r to try", 1, 30, MOST_PATTERNS, width=200, **lasting("tune-most")
        )
        every = st.toggle(
            "Fit every r",
            **lasting("tune-every"),
            help="The search goes down from the largest r, and stops at the first that holds up.",
        )
    path: list[RankFit] = []
    if every:
        with st.container(), progress_bar() as show:
            path = every_rank(study.reporting_to(show), found.settings, most)
        charts.show(tuning.rank_path(path, found.holding, truth))
    formats = {"Explained": "{:.1%}", "Similarity of the halves": two_places}
    table = tried_table([*found.tried, *path])
    st.dataframe(table.style.format(formats, na_rep=""), hide_index=True, placeholder="")
    st.caption(
        "The fits that were tried. The similarity is that of the least stable pattern when two "
        f"interleaved halves are fitted apart. It must reach {ALIKE} for a level and "
        f"{CHECKS.signed_alike} for a movement."
    )
    st.subheader("Counting without a fit", anchor=False)
    note_totals()
    with st.container(), progress_bar() as show:
        evidence = evidence_of(study.reporting_to(show), found.settings, most)
    charts.show(tuning.criteria(evidence, truth))


def note_totals() -> None:
    if state.current_study().moments(state.current_settings().center).needs_totals:
        st.caption(ON_TOTALS)


def show_lag() -> None:
    answer, settings = st.container(), state.current_settings()
    with st.container(), progress_bar() as show:
        components = components_of(state.current_study().reporting_to(show), settings)
    longest = max(1, min(60, len(components.scores) // 3))
    usual, key = min(USUAL_LAGS, longest), f"tune-lags-{longest}"
    most = st.number_input("Longest lag to try", 1, longest, usual, width=200, **lasting(key))
    with answer:
        advised = show_advice(most).settings
        with progress_bar() as show:
            choice = lag_advice(state.current_study().reporting_to(show), advised, most)
        if not (method := METHODS[advised.method]).uses_lag:
            st.info(f"{method.label} does not use the lag. This chart is for the paper's methods.")
        elif choice.h != advised.h:
            st.markdown(
                f"The paper's rule favours h = {choice.h}, but it gains under one point there, or "
                "fewer patterns hold up."
            )
        st.caption(choice.reason)
        note_totals()
        charts.show(tuning.lag_fractions(choice))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            "**Pooling lags.** cPCA can add up the evidence of several lags, which helps when "
            "factors remember at different lags. HOPE starts from that, and goes on with h alone.",
            width="stretch",
        )
        label, lags = (
            ("Stop pooling", 0) if settings.pool_lags else (f"Pool lags 1 to {most}", most)
        )
        st.button(label, on_click=state.update_settings, kwargs={"pool_lags": lags})


def show_coherence() -> None:
    analysis = state.current_analysis()
    show_notices(analysis)
    fit = analysis.fit
    if truth := truth_of(analysis.dataset):
        st.info(
            f"This simulation's true coherence is **δ = {coherence(truth).delta:.2f}** as drawn, "
            f"which can differ from the number set. The fit's is {coherence(fit).delta:.2f}."
        )
    if fit.r == 1 or is_vector(fit):
        st.info(
            "Coherence is how alike the patterns are. It takes two patterns or more, and a "
            "series with two modes or more."
        )
        return
    if (method := METHODS[fit.settings.method]).non_negative:
        st.markdown(
            f"Coherence is how alike the patterns are. {method.label} patterns can only add to "
            "each other, so the paper's conditions on it do not apply."
        )
        charts.show(cosine_heatmaps(analysis))
        return
    st.markdown(
        "Coherence is how alike the patterns are. " + escape(" ".join(what_coherence_means(fit)))
    )
    charts.show(cosine_heatmaps(analysis))
    left, right = st.columns([5, 2])
    table = coherence_by_mode(fit)
    left.dataframe(
        table,
        hide_index=True,
        placeholder="",
        column_config=dict.fromkeys(table.columns[1:4], _THREE_PLACES),
    )
    bounds = pd.DataFrame(
        coherence(fit.loadings).delta_bounds.items(), columns=["The paper's bound on δ", "Value"]
    )
    right.metric(
        "The paper's limit on δ",
        f"{bounds['Value'].min():.3f}",
        help="From the modes' cosines alone, the δ of whole patterns can be no larger than this.",
    )
    with st.expander("The bounds as formulas", type="compact"):
        st.caption(
            "Each is an upper limit on δ. K is the number of modes, δ_k and ϑ_k are the table's "
            "rows, η_jk is how much pattern j overlaps the others in mode k, and μ how unevenly."
        )
        st.dataframe(bounds, hide_index=True, column_config={"Value": _THREE_PLACES}, width=420)
    _show_floor(fit)
    link("lab", "See what coherence does, in the Lab")


def _show_floor(fit: Fit) -> None:
    st.subheader("The eigenvalue floor", anchor=False)
    st.caption(
        "To take the other patterns out, HOPE divides by the eigenvalues of each mode's cosines. "
        "The floor keeps it from dividing by nearly zero, at the price of some bias. Set it "
        "under More options."
    )
    if not st.toggle("Refit HOPE at other floors", **lasting("tune-floors")):
        return
    dataset, subset = state.current_dataset(), state.current_subset()
    with st.container():
        fits = {
            floor: state.fit_for(dataset, subset, replace(fit.settings, method="hope", floor=floor))
            for floor in sorted({*FLOORS, fit.settings.floor})
        }
    table = floor_effect(fit, fits)
    formats = {
        "Explained": st.column_config.NumberColumn(format="percent"),
        table.columns[2]: _THREE_PLACES,
    }
    st.dataframe(table, hide_index=True, column_config=formats)
