"""A few words on where and when a pattern happens, from which titles and headlines are made."""

import re

import numpy as np

from tfmcp.data.labels import name_words
from tfmcp.data.preparation import Difference
from tfmcp.interpretation.claims import busy_hours, by_hour, label_weights, leaders, peak_run
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.views import (
    View,
    flow_modes,
    grid_field,
    hours_of,
    is_scale,
    varied_views,
)
from tfmcp.series import Array
from tfmcp.wording import listed, percent, plural

# By the middle of the busy hours, up to but not including each end.
_PARTS_OF_DAY = {4: "nights", 11: "mornings", 14: "midday", 17: "afternoons", 22: "evenings"}
_DAYTIME_HOURS, _DAYTIME_END = 9, 21
_PEAK, _SECOND_PEAK = 0.25, 0.75
_CONTRAST = 0.5
_LEVEL = 2
# A label takes part in a movement with this much of the typical loading, and this many must.
_TAKES_PART, _TOGETHER = 0.25, 0.7
_GRADIENT, _SHORTEST_GRADIENT = 0.8, 5


def capitalized(analysis: ScaledFit, text: str) -> str:
    """Labels, and names such as "pH" or "mode_1", keep their spelling."""
    word = re.split("[ ,;]", text)[0]
    is_label = any(x.split(" ")[0] == word for m in analysis.fit.modes for x in analysis.labels(m))
    return text if is_label or not re.fullmatch("[a-z]+", word) else text[0].upper() + text[1:]


def with_kind(analysis: ScaledFit, view: View, labels: str) -> str:
    """With the mode's name before labels that do not speak for themselves, as in "age 60+"."""
    name = analysis.mode_name(view.mode)
    speaks = re.match(r"[^\W\d]" if view.kind == "map" else r"[^\W\d]{3}", labels)
    return labels if speaks or name == "variable" or labels.startswith(name) else f"{name} {labels}"


def span(analysis: ScaledFit, view: View, run: list[int]) -> str:
    """Such as "slot 9 to 15"."""
    labels = analysis.labels(view.mode)
    return with_kind(analysis, view, " to ".join(dict.fromkeys([labels[run[0]], labels[run[-1]]])))


def _position(analysis: ScaledFit, view: View, field: Array) -> str:
    """Of the largest value on a grid, such as "2.5°S 120°W"."""
    cell = zip(view.modes, np.unravel_index(np.nanargmax(field), field.shape), strict=True)
    north, east = (float(analysis.series[mode][j]) for mode, j in cell)
    north, east = round(north, 1), round((east + 180) % 360 - 180, 1)
    return f"{abs(north):g}°{'NS'[north < 0]} {abs(east):g}°{'EW'[east < 0]}"


def spread_over(analysis: ScaledFit, view: View, i: int) -> Array:
    """The pattern's weight in each label or grid cell, with NaN where it is never observed."""
    if view.kind == "grid":
        return grid_field(analysis, view, i)
    return label_weights(analysis, view.mode)[:, i]


def part_of_day(values: Array) -> str:
    """Such as "mornings", from the values `by_hour`. Nothing if no part of the day stands out."""
    if not (busy := busy_hours(values)):
        return ""
    runs, rest = [busy], np.where(np.isin(np.arange(24), busy), 0, values)
    if len(busy) < _DAYTIME_HOURS and rest.max() >= _SECOND_PEAK * values.max():
        runs = sorted([busy, peak_run(rest, cyclic=True)])
    # A few of many spikes, as timetables have, are no story of a part of the day.
    if sum(values[run].sum() for run in runs) < _PEAK * np.abs(values).sum():
        return ""
    return " and ".join(dict.fromkeys(map(_hours_name, runs)))


def hours_in_words(analysis: ScaledFit, mode: str, values: Array) -> str:
    """`part_of_day`, if this is a mode of hours."""
    hours = hours_of(analysis.series[mode])
    return "" if hours is None else part_of_day(by_hour(hours, values))


def _hours_name(run: list[int]) -> str:
    middle = (run[0] + len(run) / 2) % 24
    if len(run) >= _DAYTIME_HOURS and 9 <= middle < 20:
        return "daytime" if run[0] + len(run) <= _DAYTIME_END else "day and evening"
    return next((name for limit, name in _PARTS_OF_DAY.items() if middle < limit), "nights")


def period(analysis: ScaledFit, first: int, last: int) -> str:
    """Such as "since 2 May 2020", "until 1990" or "in 2009 Q1"."""
    axis = analysis.axis
    if first == last:
        return axis.at(first)
    if first == 0:
        return f"until {axis.name(last)}"
    return (
        f"since {axis.name(first)}" if last == len(axis) - 1 else f"from {axis.span(first, last)}"
    )


def movement(analysis: ScaledFit, i: int, most: int | None = None) -> list[str]:
    """A signed pattern: what moves against what, what leads, what moves as one, and its extreme.

    With `most`, the words are cut down for a title, which names that many labels on a side.
    """
    leads: list[str] = []
    contrasts, together = [], []
    ends = dict(zip(flow_modes(analysis) or (), ("from", "into"), strict=False))
    for view in varied_views(analysis):
        values = spread_over(analysis, view, i)
        seen, values = values[~np.isnan(values)], np.nan_to_num(values)
        moving = int(np.sum(seen * np.abs(seen).sum() > _TAKES_PART * np.sum(seen**2)))
        above, below = np.maximum(values, 0), np.maximum(-values, 0)
        if below.sum() > _CONTRAST * above.sum() or below.max() > above.max():
            contrasts.append(_contrast(analysis, view, values, most))
        elif view.kind == "hours":
            leads[:0] = filter(None, [hours_in_words(analysis, view.mode, values)])
        elif moving >= _TOGETHER * len(seen):
            together.append(_taking_part(view, moving, len(seen)))
        else:
            led = "in" if any(each.startswith("led by") for each in leads) else "led by"
            lead = "strongest near" if view.kind == "grid" else ends.get(view.mode, led)
            leads.append(f"{lead} {largest(analysis, view, values, most)}")
    # A pattern that is mostly a level tells of what is alike, and not of what moves.
    factor = analysis.fit.factors[:, i]
    verb = "alike" if abs(factor.mean()) > _LEVEL * factor.std() else "move together"
    whole = [f"{' and '.join(together[:2])} {verb}"] if together else []
    if most:
        return [*contrasts, *leads] if contrasts else [*whole, *leads]
    return [*contrasts, *whole, *leads, extreme(analysis, i)]


def extreme(analysis: ScaledFit, i: int) -> str:
    """Such as "lowest in 2009 Q1", of the labels that are named first."""
    values = analysis.fit.factors[:, i] - analysis.fit.factors[:, i].mean()
    step, of = int(np.abs(values).argmax()), ""
    # A peak in the changes is no peak in the level.
    for change in (each for each in analysis.dataset.steps if isinstance(each, Difference)):
        mode = change.mode if change.mode in analysis.fit.modes else None
        top = mode and analysis.label_keys[mode][np.nanargmax(label_weights(analysis, mode)[:, i])]
        of = "growth " if not mode or top in change.labels else of
    return f"{of}{'lowest' if values[step] < 0 else 'highest'} {analysis.axis.at(step)}"


def _taking_part(view: View, moving: int, count: int) -> str:
    """Such as "all 35 countries" or "26 of 28 countries"."""
    if view.kind == "grid":
        return "all grid cells" if moving == count else f"{percent(moving / count)} of grid cells"
    things = f"{count:,} {plural(view.title, 'places' * (view.kind == 'map'))}"
    return f"all {things}" if moving == count else f"{moving:,} of {things}"


def _contrast(analysis: ScaledFit, view: View, values: Array, most: int | None) -> str:
    if view.kind == "bars" and len(values) >= _SHORTEST_GRADIENT and is_scale(analysis, view.mode):
        slope = np.corrcoef(values, np.arange(len(values)))[0, 1]
        if abs(slope) >= _GRADIENT:
            words = ["small", "large"] if "size" in name_words(view.title) else ["low", "high"]
            return f"{' against '.join(words[:: -1 if slope > 0 else 1])} {view.title}"
    high, low = (largest(analysis, view, side, most) for side in (values, -values))
    if view.mode in (flow_modes(analysis) or ()) and not high.startswith(view.title):
        high = f"{view.title} {high}"
    return f"{high} against {low.removeprefix(view.title + ' ')}"


def largest(analysis: ScaledFit, view: View, values: Array, most: int | None) -> str:
    """Where the values are largest."""
    if view.kind == "grid":
        return _position(analysis, view, values)
    if view.is_ordered:
        return hours_in_words(analysis, view.mode, values) or span(analysis, view, peak_run(values))
    names = [analysis.labels(view.mode)[j] for j in leaders(values, most)]
    return with_kind(analysis, view, listed(names))
