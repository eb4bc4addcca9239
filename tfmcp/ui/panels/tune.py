"""The tabs of the Tune page."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from tfmcp.estimators.methods import METHODS, is_vector
from tfmcp.measures.coherence import coherence
from tfmcp.model import Fit, Settings
from tfmcp.plots import tuning
from tfmcp.plots.coherence import cosine_heatmaps
from tfmcp.progress import Callback, Progress, within
from tfmcp.selection.components import Components, principal_components
from tfmcp.selection.floor import FLOORS, coherence_by_mode, floor_effect, what_coherence_means
from tfmcp.selection.lag import select_lag
from tfmcp.selection.rank import RankEvidence, recommend, weigh
from tfmcp.selection.rank_path import RankFit
from tfmcp.ui.core import charts, state
from tfmcp.ui.core.page import link, show_notices
from tfmcp.ui.core.text import escape

_THREE_PLACES = st.column_config.NumberColumn(format="%.3f")


def _series_key() -> tuple[object, ...]:
    return state.current_dataset().digest, state.current_subset()


def _components() -> Components:
    return state.cached_task(
        ("components", *_series_key()),
        "Finding the main components",
        lambda callback: principal_components(state.current_moments(), within(callback, 0.5, 1)),
    )


def _recommend(name: str, value: int, reason: str) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container(gap="xsmall"):
            st.markdown(f"**{f'We suggest {name} = {value}.' if value else 'No factors found.'}**")
            st.markdown(escape(reason))
        if value == getattr(state.current_settings(), name):
            st.markdown(":green[:material/check_circle:] In use", width="content")
        elif value:
            st.button(
                f"Use {name} = {value}",
                type="primary",
                on_click=state.update_settings,
                kwargs={name: value},
            )


def show_rank() -> None:
    answer = st.container()
    settings = replace(state.current_settings(), r=1)
    if not METHODS[settings.method].guides_rank:
        settings = replace(settings, method="hope")
    most = st.session_state.get("tune-most", 10)
    components = _components()
    found = state.cached_task(
        ("rank", *_series_key(), settings.h, settings.center, settings.seed, most),
        "Comparing with shuffled copies",
        lambda callback: weigh(components, settings, most, within(callback, 0.5, 1)),
    )
    charts.show(tuning.criteria(found))
    fits = st.container()
    st.number_input(
        "Largest r to try", 1, 30, 10, key="tune-most", persist_state="session", width=200
    )

    # Where counting settles it, the answer need not wait for the fits.
    with answer:
        rank_fits = _rank_fits(found, settings) if found.needs_fits else []
        choice = recommend(found, rank_fits)
        _recommend("r", choice.r, choice.reason)
    with fits:
        if rank_fits := _rank_fits(found, settings):
            charts.show(tuning.rank_path(rank_fits, choice.r))


def _rank_fits(found: RankEvidence, settings: Settings) -> list[RankFit]:
    def fit_each(callback: Callback) -> list[RankFit]:
        rank_fits: list[RankFit] = []
        for rank_fit in found.rank_path(
            state.current_moments(),
            settings,
            lambda now: callback(Progress(now.stage, share=len(rank_fits) / found.max_rank)),
        ):
            rank_fits.append(rank_fit)
        return rank_fits

    text = (
        f"Fitting r = 1, 2, … with {METHODS[settings.method].label}, on the whole and on each half"
    )
    return state.cached_task(
        ("rank path", *_series_key(), settings, found.max_rank), text, fit_each
    )


def show_lag() -> None:
    answer, settings, components = st.container(), state.current_settings(), _components()
    longest = max(1, min(60, len(components.scores) // 3))
    most = st.number_input(
        "Longest lag to try",
        1,
        longest,
        min(7, longest),
        key=f"tune-lags-{longest}",
        persist_state="session",
        width=200,
    )
    choice = state.cached_task(
        ("lag", *_series_key(), settings.r, settings.center, most),
        "Comparing lags",
        lambda _: select_lag(components, settings.r, most, center=settings.center),
    )
    with answer:
        _recommend("h", choice.h, choice.reason)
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
    if fit.r == 1 or is_vector(fit):
        st.info(
            "Coherence is how alike the patterns are. It takes two patterns or more, and a "
            "series with two modes or more."
        )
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
    if not st.toggle("Refit HOPE at other floors", key="tune-floors", persist_state="session"):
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
