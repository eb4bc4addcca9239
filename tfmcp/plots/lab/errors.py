"""The methods' errors: on one series, and over the replications of an experiment."""

from collections.abc import Iterator

import pandas as pd

from tfmcp.estimators.methods import METHODS
from tfmcp.plots import theme
from tfmcp.plots.lab.common import BELOW, HEIGHT, Slide, log_axis, method_color, numbered
from tfmcp.plots.labels import draw_band
from tfmcp.plots.panels import WHOLE_WIDTH, Chart, Panels, Spec, columns
from tfmcp.simulation.design import LABELS
from tfmcp.simulation.experiments import Experiment
from tfmcp.simulation.lab.steps import Trial
from tfmcp.simulation.method_comparison import COMPARED_METHODS, ORACLE


def error_bars(trial: Trial, shown: str) -> Chart:
    """One bar a method, with that of `shown` picked out and the oracle as a line."""
    errors, panels = {name: answer.error for name, answer in trial.answers.items()}, Slide()
    colors = [theme.translucent(theme.NEUTRAL, 1 if name == shown else 0.4) for name in errors]
    names = [METHODS[name].label for name in errors]
    # A fixed axis lets the eye follow a bar while a slider moves. The rest is for the numbers.
    x = {"title": "Loading error", "range": [0, 1.3], "tickvals": [0, 0.5, 1]}
    [box] = panels.row(WHOLE_WIDTH, 21 * len(names), below=BELOW)
    y = {"autorange": "reversed", "showgrid": False, "dtick": 1}
    place = panels.axes(box, x, y)
    panels.bars(place, [*errors.values()], names, colors, orientation="h", **numbered("%{x:.3f}"))
    if trial.oracle_error is not None:
        panels.title(box, f"Oracle (dashed): {trial.oracle_error:.3f}")
        panels.upright(place, trial.oracle_error)
    return panels.chart("errors", t=0, b=0)


def error_boxes(
    experiment: Experiment, table: pd.DataFrame, log: bool = True, height: int = HEIGHT
) -> Chart:
    """The paper's box plots. With two varied settings, the first has a panel for each value."""
    name, values = experiment.varied[-1]
    table = table.assign(place=table[name].map(values.index))
    x: Spec = {"tickvals": list(range(len(values))), "ticktext": [f"{value:g}" for value in values]}
    x["range"] = [-0.5, len(values) - 0.5]
    panels = Slide(showlegend=True, boxmode="group", boxgap=0.2, boxgroupgap=0.15)
    for place, method, rows in _by_method(panels, experiment, table, x, log, height):
        if method == ORACLE:
            _draw_medians(panels, place, method, rows.groupby("place")["error"].median())
            continue
        look: Spec = {"marker": {"color": method_color(method), "size": 3}, "line_width": 1.5}
        look |= {"offsetgroup": method, "yhoverformat": ".3f"}
        panels.add("box", place, x=rows["place"], y=rows["error"], **look)
    return panels.chart("experiment")


def error_curves(
    experiment: Experiment,
    table: pd.DataFrame,
    log: bool = True,
    height: int = HEIGHT,
    *,
    bias: float = 0,
    marked: float | None = None,
) -> Chart:
    """Each method's median error, in a band that holds the middle half of the replications.

    Dashed lines show cPCA's `bias`, and the `marked` value of the setting.
    """
    (name, values), panels = experiment.varied[-1], Slide(showlegend=True)
    x = log_axis(values) if log and name in ("T", "w", "d", "starts") and min(values) > 0 else {}
    for place, method, rows in _by_method(panels, experiment, table, x, log, height):
        errors = rows.groupby(name)["error"]
        _draw_medians(panels, place, method, medians := errors.median())
        if method != ORACLE:
            lower, upper = (errors.quantile(share).to_numpy() for share in (0.25, 0.75))
            color = theme.translucent(method_color(method), 0.15)
            draw_band(panels, place, medians.index, lower, upper, color)
    only = {"xaxis": "x", "yaxis": "y"}
    if bias > 0.001:  # Zero has no place on a logarithmic axis.
        panels.reference(only, [values[0], values[-1]], [bias, bias], "cPCA on endless data")
    if marked is not None:
        panels.upright(only, marked)
    return panels.chart("experiment")


def _draw_medians(panels: Panels, place: Spec, method: str, medians: pd.Series) -> None:
    look: Spec = {"mode": "lines+markers", "marker_size": 8, "hovertemplate": "Median %{y:.3f}"}
    if method == ORACLE:
        look |= {"line": theme.REFERENCE_LINE, "marker_size": 4}
    panels.line(place, medians.index, medians, method_color(method), 3, **look)


def _by_method(
    panels: Panels, experiment: Experiment, table: pd.DataFrame, x: Spec, log: bool, height: int
) -> Iterator[tuple[Spec, str, pd.DataFrame]]:
    """For each panel and method: where and under what name to draw, and the rows to draw."""
    *outer, (inner, _) = experiment.varied
    parts = {"": table}
    for name, values in outer:
        parts = {f"{name} = {value:g}": table[table[name] == value] for value in values}
    boxes = panels.row(columns([1] * len(parts), 0.06), height, titled=bool(outer), below=BELOW)
    scale = log_axis() if log else {"rangemode": "tozero"}
    for n, (box, (title, rows)) in enumerate(zip(boxes, parts.items(), strict=True)):
        y = scale | ({"matches": "y"} if n else {"title": "Loading error"})
        place = panels.axes(box, {"title": LABELS[inner], **x}, y, title)
        for method in experiment.methods:
            named = {"name": COMPARED_METHODS[method], "legendgroup": method, "showlegend": not n}
            yield place | named, method, rows[rows["method"] == method]
