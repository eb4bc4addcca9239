"""The evidence behind each verdict."""

from collections.abc import Sequence

import numpy as np

from tfmcp.diagnostics.diagnosis import BY_MODE, Diagnosis
from tfmcp.diagnostics.drift import drift_of
from tfmcp.diagnostics.residual import Whiteness
from tfmcp.diagnostics.residual_outliers import Misfit
from tfmcp.diagnostics.split_half import SplitHalfFits
from tfmcp.diagnostics.thresholds import CHECKS
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.titles import shown_names
from tfmcp.interpretation.views import views
from tfmcp.measures.coherence import coherence
from tfmcp.measures.similarity import ALIKE
from tfmcp.model import Fit
from tfmcp.plots.factors import autocorrelation_bars, draw_correlations, draw_line, time_values
from tfmcp.plots.maps import draw_zones, map_layout
from tfmcp.plots.panels import WHOLE_WIDTH, Chart, Panels, columns, even_columns
from tfmcp.plots.text import label_ticks, pattern_dot, shortened
from tfmcp.plots.theme import DIVERGING, NEUTRAL, PATTERN_COLORS, escape, pattern_color
from tfmcp.plots.values import color_axis
from tfmcp.series import Array

_MAIN, _ALARM = PATTERN_COLORS[0], PATTERN_COLORS[3]
_HOW_TO_READ = (
    "Each square compares two patterns: 0 means that they have nothing in common, and ±1 that "
    "they look the same. The cosines of the modes multiply to give that of the whole patterns."
)

_MOST_COLUMNS = 4
# Beyond this many squares across, the numbers no longer fit in them.
_MOST_NUMBERED = 20
_LONGEST_NAME = 18


def charts_for(check: str, diagnosis: Diagnosis) -> list[Chart]:
    """For a key of `diagnosis.verdicts`. A check that had nothing to measure has none."""
    analysis, found = diagnosis.analysis, diagnosis.evidence
    analysis, has_pairs = analysis.rescaled(shares=False), analysis.fit.r > 1
    match check:
        case "convergence" if analysis.fit.n_iter > 1:
            return [_convergence(analysis.fit)]
        case "split_half" if isinstance(found.split_half, SplitHalfFits):
            return [_split_half(shown_names(analysis), found.split_half)]
        case "chance":
            return [_chance(found.movement.ratios)]
        case "drift":
            return [drift_chart(analysis)]
        case "degeneracy" if has_pairs:
            caption = "Near −1, two patterns cancel each other. Near +1, they are one and the same."
            tables = [("Congruence", found.degeneracy.congruence)]
            return [pair_heatmaps("congruence", shown_names(analysis), tables, caption)]
        case "coherence" if has_pairs:
            return [cosine_heatmaps(analysis)]
        case "whiteness" if len(found.whiteness.pooled.values):
            return [_whiteness(found.whiteness)]
        case "correlation" if has_pairs:
            links = found.links
            lagged = f"Row, then column at lag {links.lag}"
            tables = [("At the same step", links.at_once), (lagged, links.lagged)]
            caption = "Correlations between the factors, which the model takes to be zero."
            return [pair_heatmaps("correlations", shown_names(analysis), tables, caption)]
        case "memory":
            return [autocorrelation_bars(analysis)]
        case "time":
            return [_by_time(analysis, found.by_time)]
    if check.startswith(BY_MODE):
        mode = check.removeprefix(BY_MODE)
        return [_by_label(analysis, mode, found.by_label[mode])]
    return []


def _convergence(fit: Fit) -> Chart:
    panels = Panels()
    y = {"type": "log", "exponentformat": "power", "title": "Largest move"}
    place, sweeps = panels.wide(190, {"title": "Sweep"}, y), np.arange(1, fit.n_iter + 1)
    hover = "sweep %{x}: %{y:.1e}<extra></extra>"
    panels.line(place, sweeps, fit.history, _MAIN, mode="lines+markers", hovertemplate=hover)
    panels.reference(place, sweeps[[0, -1]], [fit.settings.tol] * 2)
    caption = (
        "The fit stops when a sweep on the data moves no loading by more than the dashed line. On "
        "a large series most sweeps run on a summary, and a jump is a check against the data."
    )
    return Chart("convergence", panels.figure(b=44), caption)


def _split_half(names: Sequence[str], found: SplitHalfFits) -> Chart:
    panels, r = Panels(), len(names)
    x = {"range": [0, 1.25], "tickvals": [0, 0.5, 1], "title": "Similarity"}
    place = panels.wide(30 * r, x, {**label_ticks(names, r), "range": [r - 0.5, -0.5]})
    numbers = {"texttemplate": "%{x:.3f}", "textposition": "outside", "hoverinfo": "skip"}
    colors = list(map(pattern_color, range(r)))
    panels.bars(place, found.agreement, None, colors, orientation="h", **numbers)
    panels.reference(place, [found.line] * 2, [-0.5, r - 0.5])
    caption = "A pattern that reaches the dashed line tells the same story in both halves."
    return Chart("split_half", panels.figure(b=44), caption)


def _chance(ratios: Array) -> Chart:
    panels, ways = Panels(), np.arange(1, len(ratios) + 1)
    x = {"dtick": 1, "title": "Way of moving, the strongest first"}
    place = panels.wide(190, x, {"ticksuffix": "×", "title": "Variance over chance"})
    panels.bars(place, ways, ratios, _MAIN, texttemplate="%{y:.1f}×")
    panels.reference(place, [0.5, len(ratios) + 0.5], [1, 1])
    caption = "Above the dashed line, the cells move together more than unrelated ones could."
    return Chart("chance", panels.figure(b=44), caption)


def drift_chart(analysis: ScaledFit) -> Chart:
    found, panels = drift_of(analysis), Panels(showlegend=True)
    place = panels.wide(200, None, {"range": [-0.05, 1.05], "title": "Similarity"})
    middles = (found.starts + np.append(found.starts[1:], len(analysis.times))) // 2
    when = time_values(analysis.times[middles])
    for i, name in enumerate(shown_names(analysis)):
        look = {"mode": "lines+markers", "name": escape(name)}
        panels.line(place | look, when, found.similarity[:, i], pattern_color(i))
    panels.reference(place, when[[0, -1]], [ALIKE] * 2)
    caption = (
        "Each pattern in each stretch of time, against its shape over the whole period. Below the "
        "dashed line it tells another story, and at 0 it is absent."
    )
    return Chart("drift", panels.figure(t=32, b=30), caption)


def _whiteness(found: Whiteness) -> Chart:
    panels = Panels(showlegend=True)
    place = panels.wide(190, {"title": "Lag"}, {"title": "Autocorrelation", "zeroline": True})
    lags = np.arange(1, len(found.pooled.values) + 1)
    draw_correlations(panels, place, lags, found.pooled.values, found.pooled.margin, _MAIN)
    name = "The residuals' most persistent direction"
    panels.line(place, lags, found.leading.values, _ALARM, name=name)
    caption = (
        "Bars show how much of the residuals carries over, in all cells together. "
        "Noise stays in the grey band."
    )
    return Chart("whiteness", panels.figure(t=32, b=44), caption)


def _by_time(analysis: ScaledFit, found: Misfit) -> Chart:
    panels = Panels(showlegend=True)
    place = panels.wide(200, None, {"title": "Residual per cell", "rangemode": "tozero"})
    draw_line(panels, place, analysis.times, found.usual, NEUTRAL, "Usual for a step of this size")
    draw_line(panels, place, analysis.times, found.error, _MAIN, "Residual")
    when, marker = time_values(analysis.times[found.flagged]), {"color": _ALARM, "size": 8}
    panels.dots(place, when, found.error[found.flagged], marker, name="Stands out")
    caption = "The root mean square of what the patterns leave at each step, in the data's units."
    return Chart("residuals-by-time", panels.figure(t=32, b=30), caption)


def _by_label(analysis: ScaledFit, mode: str, found: Misfit) -> Chart:
    labels, excess = analysis.labels(mode), found.excess
    texts = [
        f"<b>{escape(label)}</b><br>"
        + (f"residual {error:.3g}, {times:.2f} × usual" if times > 0 else "no residual")
        for label, error, times in zip(labels, found.error, excess, strict=True)
    ]
    panels = Panels()
    if view := next((v for v in views(analysis) if (v.kind, v.modes) == ("map", (mode,))), None):
        panels.layout["coloraxis"] = color_axis(
            [excess, np.array([CHECKS.stands_out])], False, ticksuffix="×"
        )
        left, box = panels.row(
            columns([2, 3], 0.06), map_layout(analysis, view, 3)[1], titled=False
        )
        draw_zones(panels, left, analysis, mode, excess, texts)
    else:
        [box] = panels.row(WHOLE_WIDTH, 190, titled=False)
    place = panels.axes(box, label_ticks(labels, 24, 14), {"ticksuffix": "×"})
    colors = np.where(np.isin(np.arange(len(labels)), found.flagged), _ALARM, _MAIN).tolist()
    panels.bars(place, None, excess, colors, hovertext=texts)
    panels.reference(place, [-0.5, len(labels) - 0.5], [1, 1])
    caption = (
        f"Each {analysis.mode_name(mode)}'s residual, as a multiple of what is usual for its size. "
        "Orange stands out."
    )
    return Chart(f"residuals-{analysis.fit.modes.index(mode) + 1}", panels.figure(b=70), caption)


def cosine_heatmaps(analysis: ScaledFit) -> Chart:
    """The cosines between the loadings of each mode, and between whole patterns."""
    cosines = coherence(analysis.fit.loadings).cosines
    tables = list(zip(map(analysis.mode_name, analysis.fit.modes), cosines, strict=True))
    if len(tables) > 1:
        tables.append(("whole patterns", np.prod(cosines, axis=0)))
    return pair_heatmaps("cosines", shown_names(analysis), tables, _HOW_TO_READ)


def pair_heatmaps(
    name: str, patterns: Sequence[str], tables: Sequence[tuple[str, Array]], caption: str
) -> Chart:
    """Titled r × r tables of numbers from −1 to 1, one number for each pair of patterns."""
    colors = {"colorscale": DIVERGING, "cmin": -1, "cmax": 1, "colorbar": {"thickness": 10}}
    panels, r = Panels(coloraxis=colors), len(patterns)
    across, dots = even_columns(len(tables), _MOST_COLUMNS), list(map(pattern_dot, range(r)))
    named = [f"{escape(shortened(p, _LONGEST_NAME))} {dots[i]}" for i, p in enumerate(patterns)]
    axis = {"tickvals": list(range(r)), "showgrid": False, "zeroline": False, "fixedrange": True}
    boxes = panels.grid(len(tables), _MOST_COLUMNS, max(150, 20 * r), 0.04, below=26)
    for n, (box, (title, values)) in enumerate(zip(boxes, tables, strict=True)):
        panels.title(box, escape(title))
        panels.table(
            box,
            # A pattern against itself would only draw the eye.
            np.where(np.eye(r), np.array(None), values.round(3) + 0.0).tolist(),
            {**axis, "ticktext": dots, "tickangle": 0},
            {**axis, "ticktext": dots if n % across else named},
            customdata=[[escape(f"{a} and {b}") for b in patterns] for a in patterns],
            xgap=2,
            ygap=2,
            hoverongaps=False,
            texttemplate="%{z:.2f}" if r * across <= _MOST_NUMBERED else None,
            hovertemplate=f"%{{customdata}}<br>{escape(title)}: %{{z:.3f}}<extra></extra>",
        )
    return Chart(name, panels.figure(), caption)
