"""A pattern, and a whole fit, in a sentence computed from the numbers."""

import numpy as np

from tfmcp.data.summary import describe_modes, describe_time
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.views import View, flow_modes, hours_of, views
from tfmcp.series import Array
from tfmcp.wording import listed

# By the middle of the busy hours, up to but not including each end.
_PARTS_OF_DAY = {4: "Nights", 11: "Mornings", 14: "Midday", 17: "Afternoons", 22: "Evenings"}
_BUSY = 0.6
_DAYTIME_HOURS, _ALL_DAY_HOURS = 9, 18
_RIVAL = 0.75
_CONTRAST = 0.5
_FEW_LABELS, _PEAK_SHARE = 5, 0.15


def describe_pattern(analysis: ScaledFit, i: int) -> str:
    """Such as "Mornings, 6–10; mostly from Penn Station to Midtown Center; 12% of trips"."""
    parts = []
    shown = [view for view in views(analysis) if len(analysis.loading_values(view.mode)) > 1]
    for view in shown:
        if view.kind == "hours":
            parts.append(_hours(analysis, view.mode, i))
    ends = flow_modes(analysis)
    if ends and not any(_is_contrast(analysis.loading_values(mode)[:, i]) for mode in ends):
        origin, destination = (
            _leaders(analysis, mode, analysis.loading_values(mode)[:, i]) for mode in ends
        )
        route = f"within {origin}" if origin == destination else f"from {origin} to {destination}"
        parts.append(f"{_how_much(analysis, ends, i)} {route}")
        shown = [view for view in shown if view.mode not in ends]
    parts += [_place(analysis, view, i) for view in shown if view.kind != "hours"]
    if (shares := analysis.volume_shares) is not None:
        is_total = analysis.dataset.summary.is_total
        whole = (analysis.units or "the total") if is_total else "the average level"
        parts.append(
            f"{shares[i]:.0%} of {whole}" if shares[i] >= 0.005 else f"under 1% of {whole}"
        )
    sentence = "; ".join(parts) or "the series itself"
    # Users' names keep their spelling.
    keep_case = sentence.startswith(analysis.fit.modes) or " against " in sentence.split(";")[0]
    return sentence if keep_case else sentence[0].upper() + sentence[1:]


def _hours(analysis: ScaledFit, mode: str, i: int) -> str:
    hours, values = (
        hours_of(analysis.series[mode]),
        np.nan_to_num(analysis.loading_values(mode)[:, i]),
    )
    assert hours is not None
    if _is_contrast(values):
        return f"hour {hours[values.argmax()]} against hour {hours[values.argmin()]}"
    by_hour = np.zeros(24)
    by_hour[hours % 24] = values
    peak = int(by_hour.argmax())
    busy = np.roll(by_hour, -peak) >= _BUSY * by_hour[peak]
    if busy.sum() >= _ALL_DAY_HOURS:
        return "All day"
    start, end = peak - int(busy[::-1].argmin()), peak + int(busy.argmin())
    middle = (start + end) / 2 % 24
    part = next((name for limit, name in _PARTS_OF_DAY.items() if middle < limit), "Nights")
    if end - start >= _DAYTIME_HOURS and 9 <= middle < 17:
        part = "Daytime"
    return f"{part}, {start % 24}–{end % 24 or 24}"


def _is_contrast(values: Array) -> bool:
    """Whether the negative side is a story of its own."""
    above, below = (np.nansum(np.maximum(side, 0)) for side in (values, -values))
    return bool(below > _CONTRAST * above)


def _leaders(analysis: ScaledFit, mode: str, values: Array) -> str:
    """The top label, and the second if it is nearly as high."""
    labels, values = analysis.labels(mode), np.nan_to_num(values)
    top = [j for j in np.argsort(-values, kind="stable")[:2] if values[j] >= _RIVAL * values.max()]
    return listed([labels[j] for j in top])


def _place(analysis: ScaledFit, view: View, i: int) -> str:
    values = analysis.loading_values(view.mode)[:, i]
    if view.kind == "grid":
        field = grid_field(analysis, view, i)
        high, low = (_position(analysis, view, side) for side in (field, -field))
        return f"{high} against {low}" if _is_contrast(field) else f"strongest near {high}"
    high = _leaders(analysis, view.mode, values)
    speaks_for_itself = view.mode == "variable" or high.startswith(view.mode)
    kind = "" if speaks_for_itself else f"{view.mode} "
    if _is_contrast(values):
        return f"{kind}{high} against {_leaders(analysis, view.mode, -values)}"
    if np.nanmin(values) >= _BUSY * np.nanmax(values):
        return f"every {view.mode} alike"
    if view.kind == "map" or speaks_for_itself:
        return f"{_how_much(analysis, view.modes, i)} {high}"
    return f"{kind}{high}"


def _how_much(analysis: ScaledFit, modes: tuple[str, ...], i: int) -> str:
    """Two labels do not sum up a pattern that covers much of the map."""
    loadings = [np.nan_to_num(analysis.loading_values(mode)[:, i]) for mode in modes]
    peaks = [a[a >= a.max() / 2] / np.abs(a).sum() for a in loadings]
    count, share = np.mean([(len(peak), peak.sum()) for peak in peaks], axis=0)
    if count <= _FEW_LABELS and share >= _PEAK_SHARE:
        return "mostly"
    return "led by" if len(modes) == 1 else "widespread, busiest"


def grid_field(analysis: ScaledFit, view: View, i: int) -> Array:
    return on_grid(analysis, view, *(analysis.loading_values(mode)[:, i] for mode in view.modes))


def on_grid(analysis: ScaledFit, view: View, north: Array, east: Array) -> Array:
    """Latitude × longitude: a pair of loadings, with NaN where nothing is ever observed."""
    modes, observed = analysis.fit.modes, analysis.dataset.summary.observed
    moved = np.moveaxis(observed, [modes.index(mode) for mode in view.modes], (0, 1))
    seen = moved.reshape(*moved.shape[:2], -1).any(axis=2)
    return np.where(seen, np.outer(north, east), np.nan)


def _position(analysis: ScaledFit, view: View, field: Array) -> str:
    row, column = np.unravel_index(np.nanargmax(field), field.shape)
    north, east = (analysis.series[mode].values for mode in view.modes)
    latitude, longitude = float(north[row]), (float(east[column]) + 180) % 360 - 180
    return (
        f"{round(abs(latitude), 1):g}°{'NS'[latitude < 0]} "
        f"{round(abs(longitude), 1):g}°{'EW'[longitude < 0]}"
    )


def describe_data(analysis: ScaledFit) -> str:
    """Such as "Business days: 251 days, 2019-01-02 to 2019-12-31; pickup (69) × hour (24)"."""
    series = analysis.series
    sizes = describe_modes({mode: series.sizes[mode] for mode in analysis.fit.modes})
    subset = "" if analysis.subset.is_all else f"{analysis.subset.label}: "
    prepared = "; ".join(step.label for step in analysis.dataset.steps)
    return f"{subset}{describe_time(series)}; {sizes}." + f" Prepared: {prepared}." * bool(prepared)


def describe_fit(analysis: ScaledFit) -> str:
    """What the patterns explain, with the warning that a raw series' share is mostly its mean."""
    fit, method = analysis.fit, METHODS[analysis.fit.settings.method]
    name = method.label + ("" if method.in_paper else ", a method beyond the paper,")
    found = f"{name} at lag {fit.settings.h} finds {fit.r} pattern{'s' * (fit.r > 1)}"
    verb = "explain" if fit.r > 1 else "explains"
    if fit.settings.center:
        return f"{found} that {verb} {fit.explained:.1%} of the variation about each cell's mean."
    text = f"{found} that {verb} {fit.explained:.1%} of the sum of squares."
    mean_share = 1 - (1 - fit.explained) / max(1 - fit.explained_about_mean, 1e-12)
    about_mean = f"{fit.explained_about_mean:.1%}".replace("-", "−")
    if mean_share < 0.5:
        return f"{text} Of the variation about each cell's mean: {about_mean}."
    text += " Most of that is the usual level. Of the variation about each cell's mean, the share"
    text += f" is {about_mean}"
    if fit.explained_about_mean < 0:
        return f"{text}: the cells' own means fit better, but they summarise nothing."
    return f"{text}."
