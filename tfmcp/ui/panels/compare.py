"""The tabs of the Compare page: which fits to set side by side, and how they agree."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, TypeAlias

import pandas as pd
import streamlit as st

from tfmcp.comparison import variants
from tfmcp.comparison.matched_fits import MatchedFits, compare_with
from tfmcp.comparison.models import models_of
from tfmcp.comparison.recovery import CHANGED, truth_of
from tfmcp.data.calendar import has_days
from tfmcp.data.country import calendar_caveat
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.measures.matching import loading_error
from tfmcp.measures.similarity import loadings_on
from tfmcp.model import Fit, Loadings
from tfmcp.plots.cards import match_card
from tfmcp.ui.core import charts, state, verdicts
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.sidebar import describe_methods
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import lasting

Chooser: TypeAlias = Callable[[], dict[str, Fit]]
"""Draws its controls, and gives the chosen fits by label."""

_MOST_FITS = 8
# A column's own format cuts digits off, where every other page rounds them.
_SHARES = dict.fromkeys(["Explained", "Explained about the mean"], "{:.1%}")
_MODELS = """
- **CP** is the model of this app. Each pattern has one loading in each mode and one factor, and
  the data fix them uniquely, so they can be read one by one.
- **Tucker** pairs every loading of one mode with every loading of the others, and gives each
  combination a factor. It fits better, but any rotation of its loadings fits as well. It is
  estimated by iTIPUP, as in the paper.
- **Vector** forgets the modes, and gives every cell a loading of its own in each pattern. It
  follows the data closely, noise included, and has no map or profile to read.
"""


def choosers(analysis: ScaledFit) -> dict[str, Chooser]:
    """The comparisons that this data set allows, by the title of their tab."""
    found = {"Methods": partial(_methods, analysis), "Ranks and lags": partial(_sizes, analysis)}
    if (index := variants.calendar_dates(analysis)) is not None:
        if has_days(index):
            found["Business and other days"] = partial(_kinds_of_day, analysis)
        if len(years := variants.usable_years(index)) > 1:
            found["Years"] = partial(_years, analysis, years)
        found["Date ranges"] = partial(_ranges, analysis, index)
    return {**found, "Kept fits": partial(_kept, analysis)}


def _fitted(analysis: ScaledFit, chosen: variants.Variants) -> dict[str, Fit]:
    """One fit that cannot be made does not take the others with it."""
    fits, own = {}, (analysis.subset, analysis.fit.settings)
    with st.container():
        for label, variant in chosen.items():
            try:
                fits[label] = (
                    analysis.fit if variant == own else state.fit_for(analysis.dataset, *variant)
                )
            except InputError as error:
                st.warning(escape(f"{label} is left out. {error}"))
    return fits


def _methods(analysis: ScaledFit) -> dict[str, Fit]:
    own = analysis.fit.settings.method
    others = st.pills(
        f"Compare {METHODS[own].label} with",
        [name for name in METHODS if name != own],
        default=[variants.usual_rival(own)],
        format_func=lambda name: (
            METHODS[name].label + " (beyond the paper)" * (not METHODS[name].in_paper)
        ),
        selection_mode="multi",
        **lasting(f"compare-methods-{own}"),
        help=describe_methods(),
    )
    return _with_settings(analysis, {METHODS[m].label: {"method": m} for m in [own, *others]})


def _with_settings(analysis: ScaledFit, changes: dict[str, dict[str, Any]]) -> dict[str, Fit]:
    subset, settings = analysis.subset, analysis.fit.settings
    return _fitted(analysis, {k: (subset, replace(settings, **its)) for k, its in changes.items()})


def _sizes(analysis: ScaledFit) -> dict[str, Fit]:
    r, h = analysis.fit.r, analysis.fit.settings.h
    with st.container(horizontal=True, gap="large"):
        ranks = st.pills(
            "Other numbers of patterns (r)",
            [other for other in range(max(1, r - 4), r + 5) if other != r],
            default=[r + 1],
            selection_mode="multi",
            **lasting(f"compare-ranks-{r}"),
            help="A real pattern stays as it is when another is added.",
        )
        lags = st.pills(
            "Other lags (h)",
            [other for other in (0, 1, 2, 3, 5, 7, 12, 24) if other != h],
            selection_mode="multi",
            **lasting(f"compare-lags-{h}"),
            disabled=not METHODS[analysis.fit.settings.method].uses_lag,
            help="Under the model, every lag at which the factors have memory gives the same "
            "patterns. Lag 0 goes beyond the paper. Poisson and tensor PCA use no lag.",
        )
    sizes = [(r, h), *((other, h) for other in sorted(ranks)), *((r, o) for o in sorted(lags))]
    label = "r = {}, h = {}" if lags else "r = {}"
    return _with_settings(analysis, {label.format(r, h): {"r": r, "h": h} for r, h in sizes})


def _kinds_of_day(analysis: ScaledFit) -> dict[str, Fit]:
    st.caption(
        "Each kind of day is fitted on its own, with the sidebar's settings, dates and holidays."
    )
    if caveat := calendar_caveat(analysis.dataset, replace(analysis.subset, days="business")):
        st.info(escape(caveat))
    return _fitted(analysis, variants.by_kind_of_day(analysis))


def _years(analysis: ScaledFit, years: list[int]) -> dict[str, Fit]:
    chosen = st.multiselect(
        "Years",
        years,
        default=[years[0], years[-1]],
        max_selections=_MOST_FITS,
        **lasting(state.scoped("compare-years")),
        help="Each year is fitted on its own, with the sidebar's settings and kind of day.",
    )
    whole = variants.by_range(analysis, [(date(year, 1, 1), date(year, 12, 31)) for year in chosen])
    return _fitted(analysis, dict(zip(map(str, chosen), whole.values(), strict=True)))


def _ranges(analysis: ScaledFit, index: pd.DatetimeIndex) -> dict[str, Fit]:
    def day(label: str, default: date) -> date:
        return st.date_input(
            label,
            default,
            min_value=index.min().date(),
            max_value=index.max().date(),
            format="YYYY-MM-DD",
            **lasting(state.scoped(f"compare-{label}")),
        )

    ranges = []
    with st.container(horizontal=True):
        for which, (first, last) in zip(
            ("First", "Second"), variants.halves_of(index), strict=True
        ):
            ends = day(f"{which} range from", first), day(f"{which} range to", last)
            ranges.append((min(ends), max(ends)))
    return _fitted(analysis, variants.by_range(analysis, ranges))


def _kept(analysis: ScaledFit) -> dict[str, Fit]:
    """Kept fits outlive a change of data set, so that two files can be compared."""
    workspace = state.workspace()
    kept = workspace.kept_fits()

    def keep() -> None:
        label = variants.describe(analysis)
        while label in (each for each, _ in kept.values()):
            label += " (again)"
        workspace.keep_fit(analysis.key, label, analysis.fit)

    st.caption(
        "Keep this fit, then change anything: a setting, the preparation, or the file itself. "
        "Come back here to see the kept fits beside the new one, on the labels that they share."
    )
    with st.container(horizontal=True):
        full = analysis.key in kept or len(kept) >= _MOST_FITS
        st.button("Keep the current fit", on_click=keep, disabled=full)
        for key, (label, _) in kept.items():
            st.button(
                f"Forget {escape(label)}",
                key=f"forget-{key}",
                type="tertiary",
                icon=":material/close:",
                on_click=workspace.forget_fit,
                args=(key,),
            )
    fits = {"Current fit": analysis.fit}
    for key, (label, fit) in kept.items():
        try:
            loadings_on(analysis.fit.axes, fit)
            fits |= {label: fit} if key != analysis.key else {}
        except InputError as error:
            st.caption(escape(f"{label} is left out. {error}"))
    return fits


def show_fits(analysis: ScaledFit, choose: Chooser) -> None:
    fits = choose()
    if len(fits) < 2:
        st.info("Choose a second fit to set beside the first.", icon=":material/compare_arrows:")
        return
    matched = compare_with(analysis, fits)
    if truth := truth_of(analysis.dataset):
        _rank_by_truth(fits, truth)
    elif analysis.dataset.truth:
        st.info(CHANGED)
    verdicts.show(matched.verdict)
    st.dataframe(matched.summary().style.format(_SHARES), key=f"fits-{list(fits)}")
    st.caption(
        "Each box is one pattern, as each fit sees it, at unit length. Similarity is the cosine "
        "with the first row, in the mode where they agree least: 1 is the same."
    )
    show_matches(matched)


def _rank_by_truth(fits: dict[str, Fit], truth: Loadings) -> None:
    # A kept fit may be of other data.
    kept = {label for label, _ in state.workspace().kept_fits().values()}
    own = {label: fit for label, fit in fits.items() if label not in kept}
    errors = sorted((loading_error(fit.loadings, truth), label) for label, fit in own.items())
    ranked = "; ".join(f"{label}, {error:.3f}" for error, label in errors)
    st.info(
        f"{escape(ranked)}. At 0 the loadings are exact, and near 1 a pattern was lost.",
        title="Errors against the simulation's true patterns, the best first",
    )


def show_matches(matched: MatchedFits) -> None:
    for match in matched.matches:
        with st.container(border=True, gap="xsmall"):
            st.markdown(f"**{escape(match.title)}**")
            charts.show(match_card(matched, match))


def show_models(analysis: ScaledFit) -> None:
    with progress_bar(settings=analysis.fit.settings) as show:
        found = models_of(analysis, show)
    st.markdown(escape(found.sentence))
    table = found.table.rename(columns={"name": "model", "parameters": "numbers"})
    table = table.rename(columns=lambda name: name.replace("_", " ").capitalize())
    formats = _SHARES | {"Held out": "{:.1%}"}
    st.dataframe(table.style.format(formats, na_rep="", thousands=","), hide_index=True)
    st.caption(
        f"Held out is the share explained of the last {found.n_held_out:,} time steps, with "
        "loadings from the earlier ones. It is no forecast: the factors come from those steps, so "
        "more factors still explain more. Numbers counts the loadings and the factors' values."
    )
    st.markdown(_MODELS)
