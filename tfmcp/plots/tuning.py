"""The evidence for a number of patterns, and for a lag."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tfmcp.model import Loadings
from tfmcp.plots.panels import WHOLE_WIDTH, Box, Chart, Panels, Spec, columns
from tfmcp.plots.theme import NEUTRAL, PATTERN_COLORS, REFERENCE_LINE
from tfmcp.selection.evidence import RankEvidence
from tfmcp.selection.rank import LagChoice
from tfmcp.selection.rank_path import RankFit

_MAIN, _CHOSEN, _TRUE = PATTERN_COLORS[:3]
_LOG: Spec = {"type": "log", "exponentformat": "power", "dtick": 1}


def _curve(
    panels: Panels,
    box: Box,
    title: str,
    x: Any,
    y: Any,
    chosen: Any = None,
    across: str = "r",
    **axis: Any,
) -> Spec:
    """Points on a line, in orange where x is among `chosen`."""
    ticks = {"dtick": max(1, len(x) // 6), "title": {"text": across, "standoff": 4}}
    place = panels.axes(box, ticks, axis, title)
    colors = np.where(np.isin(x, chosen if chosen is not None else []), _CHOSEN, _MAIN).tolist()
    look = {"mode": "lines+markers", "marker": {"color": colors, "size": 8}}
    hover = f"{across} %{{x}}: %{{y:.4~g}}<extra></extra>"
    panels.line(place | look, list(x), list(y), _MAIN, 1.5, hovertemplate=hover)
    return place


def _marked(name: str, panels: Panels, caption: str, truth: Loadings | None) -> Chart:
    """With a simulation's true r as a line through every panel."""
    if true_r := truth and truth[0].shape[1]:
        for place in {trace["xaxis"]: trace for trace in panels.traces}.values():
            panels.upright(place, true_r, color=_TRUE, dash="solid")
        caption += f" The green line marks the true r, {true_r}."
    return Chart(name, panels.figure(), caption)


def criteria(found: RankEvidence, truth: Loadings | None = None) -> Chart:
    panels, votes = Panels(), found.votes
    boxes = panels.row(columns([1] * (len(votes) + 1), 0.06), 170, below=44)

    def counted(values: Any, first: int = 1) -> tuple[range, Any]:
        return range(first, first + len(values)), values

    def titled(name: str) -> str:
        return f"{name.capitalize()}: <b>{votes[name]}</b>"

    spectrum = counted(np.abs(found.spectrum))
    _curve(panels, boxes[0], "Lagged spectrum", *spectrum, across="eigenvalue", **_LOG)
    name = "eigenvalue ratio"
    _curve(panels, boxes[1], titled(name), *counted(found.ratios), votes[name], **_LOG)
    name = "information criterion"
    _curve(panels, boxes[2], titled(name), *counted(found.criterion, 0), votes[name])
    caption = (
        "Real patterns stand above the rest of the spectrum. The ratio picks its largest drop, "
        "and the criterion its own lowest point."
    )
    if test := found.shuffle:
        x, sizes = counted(test.values)
        title, real = titled("shuffle test"), x[: test.count]
        place = _curve(panels, boxes[3], title, x, sizes, real, "eigenvalue", rangemode="tozero")
        look = {"mode": "lines+markers", "line": REFERENCE_LINE, "marker_symbol": "x"}
        hover = "by chance: %{y:.4~g}<extra></extra>"
        panels.line(place | look, list(x), test.by_chance, NEUTRAL, hovertemplate=hover)
        caption += " The test counts the eigenvalues above what shuffled time gives (dashed)."
    return _marked("criteria", panels, caption, truth)


def rank_path(rank_fits: Sequence[RankFit], chosen: int, truth: Loadings | None = None) -> Chart:
    panels, ranks = Panels(), [each.r for each in rank_fits]
    left, right = panels.row(columns([1, 1], 0.08), 170, below=44)
    shares, halves = zip(*((each.explained, each.split_half) for each in rank_fits), strict=True)
    _curve(panels, left, "Explained", ranks, shares, chosen, tickformat=".0%")
    _curve(panels, right, "Similarity of the halves", ranks, halves, chosen, range=[-0.05, 1.05])
    caption = (
        "Each r is fitted on the whole series and, if that passes the other checks, on each half. "
        "A further pattern can explain less, since not every method seeks the least squared error."
    )
    return _marked("ranks", panels, caption, truth)


def lag_fractions(choice: LagChoice) -> Chart:
    panels = Panels()
    [box] = panels.row(WHOLE_WIDTH, 190, below=44)
    lags, fractions = zip(*choice.fractions.items(), strict=True)
    _curve(panels, box, "Explained fraction", lags, fractions, choice.h, "lag", tickformat=".6~p")
    return Chart(
        "lags",
        panels.figure(),
        "The paper's rule: take the lag at which the first r eigenvalues stand out most.",
    )
