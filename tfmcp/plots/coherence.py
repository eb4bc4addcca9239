"""How alike the fitted patterns are."""

import numpy as np
from plotly.subplots import make_subplots

from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.measures.coherence import coherence
from tfmcp.plots.panels import Chart, shortened
from tfmcp.plots.theme import DIVERGING, escape, pattern_color, style

_HOW_TO_READ = (
    "Each square compares two patterns: 0 means that they have nothing in common, and ±1 that "
    "they look the same. The cosines of the modes multiply to give that of the whole patterns."
)

_MOST_COLUMNS = 4
# Beyond this many squares across, the numbers no longer fit in them.
_MOST_NUMBERED = 20
_LONGEST_NAME = 18


def cosine_heatmaps(analysis: ScaledFit) -> Chart:
    """The cosines between the loadings of each mode, and between whole patterns."""
    fit = analysis.fit
    cosines = coherence(fit.loadings).cosines
    panels = list(zip(map(escape, fit.modes), cosines, strict=True))
    if len(panels) > 1:
        panels.append(("<b>whole patterns</b>", np.prod(cosines, axis=0)))
    rows = -(-len(panels) // _MOST_COLUMNS)
    columns = -(-len(panels) // rows)
    figure = make_subplots(
        rows,
        columns,
        subplot_titles=[title for title, _ in panels],
        shared_yaxes=True,
        horizontal_spacing=0.025,
        vertical_spacing=0.3 / rows,
    )
    numbers = list(range(1, fit.r + 1))
    pairs = [[f"{escape(a)} and {escape(b)}" for b in analysis.names] for a in analysis.names]
    for place, (title, values) in enumerate(panels):
        figure.add_heatmap(
            # A pattern's cosine with itself is always one, and would only draw the eye.
            z=np.where(np.eye(fit.r), np.array(None), values.round(3) + 0.0).tolist(),
            x=numbers,
            y=numbers,
            customdata=pairs,
            coloraxis="coloraxis",
            xgap=2,
            ygap=2,
            hoverongaps=False,
            texttemplate="%{z:.2f}" if fit.r * columns <= _MOST_NUMBERED else None,
            hovertemplate=f"%{{customdata}}<br>{title}: %{{z:.3f}}<extra></extra>",
            row=place // columns + 1,
            col=place % columns + 1,
        )
    dots = [f'<span style="color:{pattern_color(i)}">●</span>' for i in range(fit.r)]
    names = [
        f"{escape(shortened(name, _LONGEST_NAME))} {dots[i]}"
        for i, name in enumerate(analysis.names)
    ]
    axis = {"tickvals": numbers, "showgrid": False, "zeroline": False, "fixedrange": True}
    figure.update_xaxes(ticktext=dots, tickangle=0, **axis)
    figure.update_yaxes(ticktext=names, autorange="reversed", **axis)
    figure.update_annotations(font_size=13)
    colors = {"colorscale": DIVERGING, "cmin": -1, "cmax": 1, "colorbar": {"thickness": 10}}
    style(figure, rows * (70 + max(150, 20 * fit.r)), coloraxis=colors)
    return Chart("cosines", figure, _HOW_TO_READ)
