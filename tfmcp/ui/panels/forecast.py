"""The controls and tabs of the Forecast page."""

import streamlit as st

from tfmcp.analysis import Analysis
from tfmcp.data.seasons import Season, describe_season, find_season, possible_seasons
from tfmcp.errors import InputError
from tfmcp.forecasting.backtest import Backtest
from tfmcp.forecasting.forecast import LazyForecast
from tfmcp.forecasting.results import backtest_of, forecast_of, past_of
from tfmcp.interpretation.views import views
from tfmcp.plots import forecast as plots
from tfmcp.series import dates
from tfmcp.ui.core import charts, state, verdicts
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.text import escape

_NONE, _CYCLE = "none", "cycle"
_STEPS, _MOST_STEPS = 7, 120
_CHOICE = "forecast-choice"


def choose(analysis: Analysis) -> None:
    """Draws the controls. The choice holds on the Export page too."""
    seasons = [*possible_seasons(dates(analysis.series)), _NONE, _CYCLE]
    names = {_NONE: "None: the overall mean", _CYCLE: "A cycle of steps"}
    with st.container(horizontal=True):
        steps = st.number_input(
            "Steps ahead",
            1,
            _MOST_STEPS,
            _STEPS,
            key="forecast-steps",
            persist_state="session",
            width=170,
        )
        season = st.selectbox(
            "Season",
            seasons,
            format_func=lambda each: names.get(each) or describe_season(each).capitalize(),
            key=state.scoped(f"forecast-season-{seasons}"),
            persist_state="session",
            help="Each cell's mean for that part of the season is taken out first, and put "
            "back last.",
            width=240,
        )
        if season == _CYCLE:
            season = st.number_input(
                "Its length", 2, value=7, key="forecast-cycle", persist_state="session", width=170
            )
    st.session_state[state.scoped(_CHOICE)] = steps, None if season == _NONE else season


def choice(analysis: Analysis) -> tuple[int, Season | None]:
    """The steps and the season that the visitor chose."""
    default = _STEPS, find_season(dates(analysis.series))
    return st.session_state.get(state.scoped(_CHOICE), default)


def chosen_forecast(analysis: Analysis) -> LazyForecast:
    with progress_bar("Fitting what the seasonal mean leaves") as show:
        return forecast_of(analysis, *choice(analysis), callback=show)


def chosen_backtest(analysis: Analysis, ahead: int = 1) -> Backtest:
    with progress_bar("Testing on the past") as show:
        return backtest_of(analysis, ahead, choice(analysis)[1], show)


def show_part(analysis: Analysis, forecast: LazyForecast) -> None:
    part, names = {}, []
    with st.container(horizontal=True):
        for mode in analysis.fit.modes:
            labels = analysis.labels(mode)
            j = st.selectbox(
                escape(mode),
                range(len(labels)),
                None,
                labels.__getitem__,
                placeholder="All",
                key=state.scoped(f"forecast-{mode}"),
                persist_state="session",
            )
            if j is not None:
                part[mode] = j
                names.append(f"{mode} {labels[j]}")
    past = past_of(analysis, forecast, part)
    charts.show(plots.part_ahead(analysis, forecast, past, ", ".join(names) or "all cells"))


def show_step(analysis: Analysis, forecast: LazyForecast) -> None:
    by_title = {view.title: view for view in views(analysis)}
    with st.container(horizontal=True):
        step = st.selectbox(
            "When", range(len(forecast.times)), format_func=forecast.step_name, width=240
        )
        title = st.selectbox(
            "By", by_title, key=state.scoped("forecast-by"), persist_state="session", width=240
        )
    charts.show(plots.step_ahead(analysis, forecast, by_title[title], step))


def show_factors(analysis: Analysis, forecast: LazyForecast) -> None:
    charts.show(plots.factors_ahead(analysis, forecast))


def show_backtest(analysis: Analysis) -> None:
    st.subheader("Would it have worked?", anchor=False)
    result = st.container()
    ahead = st.number_input(
        "Steps ahead in the test",
        1,
        _MOST_STEPS,
        1,
        key="backtest-ahead",
        persist_state="session",
        width=200,
    )
    with result:
        try:
            found = chosen_backtest(analysis, ahead)
        except InputError as error:
            st.warning(escape(error))
            return
        verdicts.show(found.verdict)
        charts.show(plots.backtest_errors(analysis, found))
