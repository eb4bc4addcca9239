"""Forecasts: a line with its band, a map of a future step, and the backtest."""

import numpy as np
import pandas as pd

from tfmcp.forecasting.backtest import Backtest
from tfmcp.forecasting.forecast import LazyForecast
from tfmcp.forecasting.paths import Past, factor_path, path_ahead, step_margins
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.views import View
from tfmcp.plots.factors import draw_line, time_values
from tfmcp.plots.labels import draw_band
from tfmcp.plots.maps import draw_grid, draw_zones, map_layout
from tfmcp.plots.panels import WHOLE_WIDTH, Chart, Panels, Spec, label_ticks
from tfmcp.plots.theme import NEUTRAL, PATTERN_COLORS, REFERENCE_LINE, escape, translucent
from tfmcp.plots.values import color_axis
from tfmcp.series import Array

HOW_MADE = (
    "Forecasts go beyond the paper. Each cell's seasonal mean comes out, patterns are fitted to "
    "the rest with the same settings, and their factors are carried forward. Holidays and "
    "trends are not modelled."
)

_MAIN = PATTERN_COLORS[0]


def _draw_path(
    panels: Panels, place: Spec, times: pd.Index, past: Array, ahead: pd.DataFrame
) -> None:
    """With enough of the past to see its rhythm."""
    recent = slice(-max(42, 4 * len(ahead)), None)
    later = (
        ahead.index.tz_localize(None) if isinstance(ahead.index, pd.DatetimeIndex) else ahead.index
    )
    mean, lower, upper = (ahead[name].to_numpy() for name in ("mean", "lower", "upper"))
    draw_line(panels, place, times[recent], past[recent], NEUTRAL, "Observed")
    draw_band(panels, place, time_values(later), lower, upper, translucent(_MAIN, 0.2))
    if "usual" in ahead:
        dashed = {"line": {**REFERENCE_LINE, "color": PATTERN_COLORS[1]}, "mode": "lines"}
        draw_line(
            panels, place, later, ahead["usual"].to_numpy(), NEUTRAL, "Seasonal mean", **dashed
        )
    whisker = {"array": upper - mean, "arrayminus": mean - lower} if len(ahead) == 1 else None
    hover = "%{x}: %{y:,.5~r} (%{customdata[0]:,.5~r} to %{customdata[1]:,.5~r})<extra></extra>"
    draw_line(
        panels,
        place,
        later,
        mean,
        _MAIN,
        "Forecast",
        error_y=whisker,
        customdata=np.column_stack([lower, upper]),
        hovertemplate=hover,
    )


def part_ahead(analysis: ScaledFit, forecast: LazyForecast, past: Past, what: str) -> Chart:
    panels = Panels(showlegend=True, legend={"traceorder": "normal"})
    [box] = panels.row(WHOLE_WIDTH, 260, titled=False)
    place = panels.axes(box, None, {"title": {"text": escape(analysis.units)}})
    _draw_path(panels, place, analysis.times, past.observed, path_ahead(forecast, past))
    caption = (
        f"The {'total' if past.is_total else 'mean'} of {what}. The band is a {forecast.level:.0%} "
        "prediction interval."
    )
    return Chart("forecast", panels.figure(t=36, b=30), caption)


def factors_ahead(analysis: ScaledFit, forecast: LazyForecast) -> Chart:
    panels, model = Panels(), forecast.model
    for i, box in enumerate(panels.grid(model.fit.r, 2, 130, 0.07, 46)):
        order = model.dynamics.orders[i]
        memory = f"looks back {order} step{'s' * (order > 1)}" if order else "has no memory"
        panels.title(box, f"<b>Departure {i + 1}</b> · {memory}")
        place = panels.axes(box, None, {"nticks": 4, "zeroline": True})
        _draw_path(panels, place, analysis.times, model.scores[:, i], factor_path(forecast, i))
    caption = (
        "The factors of what the seasonal mean leaves. They are not those of the other pages. "
        "Zero is an ordinary step, and a forecast drifts back to it."
    )
    return Chart("factor-forecasts", panels.figure(), caption)


def step_ahead(analysis: ScaledFit, forecast: LazyForecast, view: View, step: int) -> Chart:
    """One future step along one view, beside its departure from the seasonal mean."""
    is_total = analysis.dataset.summary.is_total
    mean, usual = step_margins(forecast, step, view.modes, is_total)
    across, height = map_layout(analysis, view, 2) if view.is_spatial else (2, 200.0)
    panels = Panels()
    boxes = list(panels.grid(2, across, height, 0.1, 60 if not view.is_spatial else 28))
    for number, (box, title, values) in enumerate(
        zip(boxes, ("Forecast", "Against the seasonal mean"), (mean, mean - usual), strict=True)
    ):
        panels.title(box, title)
        first = len(panels.traces)
        if view.kind == "grid":
            draw_grid(panels, box, analysis, view, values)
        else:
            labels = analysis.labels(view.mode)
            texts = [
                f"{escape(label)}: {value:,.4g}"
                for label, value in zip(labels, values, strict=True)
            ]
            if view.kind == "map":
                draw_zones(panels, box, analysis, view.mode, values, texts)
            else:
                place = panels.axes(box, label_ticks(labels, 12, 12))
                panels.add(
                    "bar",
                    place,
                    y=values,
                    marker={"color": _MAIN},
                    hovertext=texts,
                    hoverinfo="text",
                )
        signed = bool(number or np.nanmin(values) < 0)
        bar: Spec = (
            {"x": box.across[1], "len": 0.8}
            if across > 1
            else {"y": 0.78 - number / 2, "len": 0.45}
        )
        colors = color_axis([values], signed, **bar)
        if not signed and not is_total:
            colors["cmin"] = float(np.nanmin(values))
        panels.recolor(first, f"coloraxis{number + 2}", colors)
    caption = (
        f"The forecast for {forecast.step_name(step)} by {view.title}, as the "
        f"{'total' if is_total else 'mean'} over the other modes."
    )
    return Chart("future-step", panels.figure(r=60), caption)


def backtest_errors(analysis: ScaledFit, found: Backtest) -> Chart:
    panels = Panels(showlegend=True)
    [box] = panels.row(WHOLE_WIDTH, 200, titled=False)
    place = panels.axes(box, None, {"title": {"text": "Error per cell"}, "rangemode": "tozero"})
    for (name, errors), color in zip(
        found.errors.items(), (_MAIN, PATTERN_COLORS[1], NEUTRAL), strict=True
    ):
        draw_line(
            panels,
            place,
            analysis.times[errors.index],
            errors.to_numpy(),
            color,
            f"{name} ({found.rmse[name]:,.4g})",
        )
    caption = (
        "The root mean square error at each tested step, and in brackets over all of them. "
        "Seasonal naive repeats the last like step, such as the same day last week."
    )
    return Chart("backtest", panels.figure(t=36, b=30), caption)
