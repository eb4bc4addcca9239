"""How the values of loadings are coloured and spelled out."""

from collections.abc import Iterable

import numpy as np

from tfmcp.interpretation.scaled_fit import LEVEL, ScaledFit
from tfmcp.plots.panels import Spec
from tfmcp.plots.theme import DIVERGING, SEQUENTIAL, escape
from tfmcp.series import Array


def color_axis(values: Iterable[Array], signed: bool, percent: bool = False, **bar: object) -> Spec:
    """One scale for all `values`: about zero if `signed`, or else from zero up.

    The latter is stretched at the low end, or one large label would wash out all the others.
    """
    limit = max(float(np.nanmax(np.abs(each) if signed else each, initial=0)) for each in values)
    limit = limit or 1.0
    stops = np.linspace(0, 1, len(SEQUENTIAL)) ** 1.6
    colorbar = {"thickness": 10, "outlinewidth": 0, "tickformat": ".3~p" if percent else ".3~r"}
    return {
        "colorscale": DIVERGING if signed else list(zip(stops.tolist(), SEQUENTIAL, strict=True)),
        "cmin": -limit if signed else 0,
        "cmax": limit,
        "colorbar": {**colorbar, **bar},
    }


def loading_colors(analysis: ScaledFit, values: Iterable[Array], **bar: object) -> Spec:
    return color_axis(values, not analysis.as_shares, analysis.as_shares, **bar)


def color_key(analysis: ScaledFit) -> str:
    if analysis.as_shares:
        return "A stronger colour is a larger share; negative shares are coloured as zero."
    return "Red is above zero and blue below."


def hover_texts(analysis: ScaledFit, mode: str, i: int) -> list[str]:
    """For each label: its name, its loading in pattern i, and the interval if there is one."""
    spec, name, bounds = analysis.number_format, escape(analysis.names[i]), analysis.bounds(mode)
    texts = []
    for j, (label, value) in enumerate(
        zip(analysis.labels(mode), analysis.loading_values(mode)[:, i], strict=True)
    ):
        text = f"{value:{spec}}" if np.isfinite(value) else "never observed"
        if bounds and np.isfinite(value):
            text += f" ({LEVEL:.0%} interval {bounds[0][j, i]:{spec}} to {bounds[1][j, i]:{spec}})"
        texts.append(f"<b>{escape(label)}</b><br>{name}: {text}")
    return texts


def value_axis(analysis: ScaledFit) -> Spec:
    return {"tickformat": ".3~p" if analysis.as_shares else ".3~r", "zeroline": True, "nticks": 5}
