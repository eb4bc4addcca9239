"""On one simulated series: estimates over the truth, and HOPE's spectrum, fold and sweeps."""

from collections.abc import Iterator

import numpy as np

from tfmcp.interpretation.scaled_fit import default_name
from tfmcp.model import Loadings
from tfmcp.plots.lab.common import BELOW, HIDDEN, Slide, method_color, numbered
from tfmcp.plots.panels import WHOLE_WIDTH, Chart, Panels, Spec
from tfmcp.plots.theme import NEUTRAL, pattern_color
from tfmcp.series import Array
from tfmcp.simulation.lab.steps import Fold, Steps

_STEPS_SHOWN = 150
_LEAST_ROW_HEIGHT = 70
_HEIGHT = 205
_HOPE = method_color("hope")


def loadings_over_truth(truth: Loadings, estimate: Loadings, labels: Spec | None = None) -> Chart:
    """Patterns down and modes across: the truth as bars, the estimate as dots. `labels` by mode."""
    panels, labels = Slide(), labels or {f"Mode {k + 1}": None for k in range(len(truth))}
    for i, k, place in _places(panels, truth[0].shape[1], list(labels), "Label"):
        place |= {"hovertemplate": "Label %{x}: %{y:.3f}"}
        x = list(labels.values())[k]
        panels.bars(place, x, truth[k][:, i], pattern_color(i, 0.4), name="True")
        marker = {"color": pattern_color(i), "size": 7 if len(truth[k]) <= 30 else 5}
        panels.dots(place, x, estimate[k][:, i], marker, name="Estimated")
    return panels.chart("loadings", t=0, b=BELOW - 8)


def factors_over_truth(truth: Array, estimate: Array, times: Array | None = None) -> Chart:
    """The first steps of each weighted factor: the truth as a broad line, the estimate thin."""
    part = f" (the first {_STEPS_SHOWN} of {len(truth):,})" * (len(truth) > _STEPS_SHOWN)
    true, found = (scores[:_STEPS_SHOWN].astype(np.float32) for scores in (truth, estimate))
    for i, _, place in _places(panels := Slide(), truth.shape[1], [""], f"Time step{part}"):
        x = None if times is None else times[:_STEPS_SHOWN]
        panels.line(place, x, true[:, i], pattern_color(i, 0.35), 7, name="True")
        panels.line(place, x, found[:, i], pattern_color(i), 1.5, name="Estimated")
    return panels.chart("factors", b=BELOW - 8)


def _places(
    panels: Panels, r: int, titles: list[str], across: str
) -> Iterator[tuple[int, int, Spec]]:
    """A row for each pattern and a column for each title, all on one scale and counted from 1."""
    for i in range(r):
        [row] = panels.row(WHOLE_WIDTH, max(_HEIGHT / r, _LEAST_ROW_HEIGHT), titled=not i, below=8)
        x: Spec = {"title": across} if i == r - 1 else {"showticklabels": False}
        for k, box in enumerate(row.split(len(titles), 0.03)):
            y: Spec = {"showticklabels": False} if k else {"title": default_name(i)}
            y |= {"nticks": 4, "matches": "y" if i or k else None}
            yield i, k, panels.axes(box, x, y, "" if i else titles[k]) | {"x0": 1}


def spectrum(steps: Steps) -> Chart:
    r, values = steps.truth[0].shape[1], steps.eigenvalues
    panels, ranks = Slide(showlegend=True, barmode="relative"), np.arange(1, len(values) + 1)
    x = {"title": "Eigenvalue, by size", "dtick": 1}
    place = panels.wide(_HEIGHT, x, {"title": "Autocovariance"})
    for name, part, color in (("Kept", slice(r), _HOPE), ("Left out", slice(r, None), NEUTRAL)):
        panels.bars(place, ranks[part], values[part], color, name=name, **numbered("%{y:.1f}"))
    return panels.chart("spectrum", b=BELOW)


def folding(fold: Fold) -> Chart:
    """The eigenvector as a strip, then folded, beside cPCA's pattern and the true one."""
    strip = f"Eigenvector {fold.position + 1}: {fold.truth.size:,} numbers"
    tiles = {
        strip: fold.eigenvector.reshape(1, -1),
        "The same, folded": fold.eigenvector,
        "cPCA's pattern": fold.estimate,
        f"True {default_name(fold.pattern).lower()}": fold.truth,
        "cPCA minus truth": fold.estimate - fold.truth,
    }
    panels = Slide()
    # A product of loadings has a few far outliers, which would leave the other cells pale.
    panels.color_tiles(float(np.quantile(np.abs(fold.truth), 0.98)))
    boxes = [*panels.row(WHOLE_WIDTH, 26, below=10), *panels.grid(4, 4, 185, 0.03)]
    for box, (title, tile) in zip(boxes, tiles.items(), strict=True):
        panels.title(box, title)
        panels.tile(box, tile, HIDDEN, HIDDEN)
    return panels.chart("fold")


def falling_error(steps: Steps, sweep: int) -> Chart:
    """The error up to `sweep`, on axes that stay put from one sweep to the next."""
    errors, panels = steps.errors, Slide(showlegend=True)
    span = [-0.5, len(errors) - 0.5]
    y = {"title": "Loading error", "range": [0, 1.2 * max(*errors, steps.oracle_error)]}
    place = panels.wide(_HEIGHT, {"title": "Sweeps after cPCA", "range": span, "dtick": 1}, y)
    last: Spec = {"text": [*[""] * sweep, f"{errors[sweep]:.3f}"], "textposition": "top center"}
    look = {"mode": "lines+markers+text", "marker_size": 10, "cliponaxis": False, **last}
    panels.line(place, None, errors[: sweep + 1], _HOPE, 3, name="HOPE", yhoverformat=".3f", **look)
    panels.reference(place, span, [steps.oracle_error] * 2, "Oracle")
    return panels.chart("sweeps", b=BELOW)
