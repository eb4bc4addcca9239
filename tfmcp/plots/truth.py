"""A fit of a simulated series, drawn over the patterns that were planted in it."""

import numpy as np

from tfmcp.comparison.recovery import beside_truth, recovery_table
from tfmcp.errors import InputError
from tfmcp.interpretation.scaled_fit import ScaledFit, default_name
from tfmcp.plots.factors import time_values
from tfmcp.plots.lab.steps import factors_over_truth, loadings_over_truth
from tfmcp.plots.panels import Chart
from tfmcp.plots.theme import escape
from tfmcp.series import Array
from tfmcp.wording import percent


def true_loadings(analysis: ScaledFit) -> Chart:
    (*true, _), (*found, _) = beside_truth(analysis)
    axes = {escape(analysis.mode_name(m)): analysis.series.get_index(m) for m in analysis.fit.modes}
    labels = {name: x if x.dtype.kind in "iuf" else x.map(escape) for name, x in axes.items()}
    errors = [f"{error:.3f}" for error in recovery_table(analysis).max(axis=1)]
    caption = (
        "Bars are the true loadings, and the fit's dots should sit on their ends. The error in "
        f"the worst mode, from 0 (exact) to 1 (lost): {_by_pattern(errors, true[0])}."
    )
    figure = loadings_over_truth(tuple(true), tuple(found), labels).figure
    return Chart("true-loadings", figure, caption)


def true_factors(analysis: ScaledFit) -> Chart:
    (*loadings, true), (*_, found) = beside_truth(analysis)
    if not (known := np.isfinite(true).any(axis=1)).any():
        raise InputError("The true factors of these steps were not saved. Simulate them again.")
    errors = np.linalg.norm((found - true)[known], axis=0) / np.linalg.norm(true[known], axis=0)
    said = _by_pattern(list(map(percent, errors[: analysis.fit.r])), loadings[0])
    caption = (
        f"Broad lines are the true factors{', less their means' * analysis.fit.settings.center}, "
        f"and thin ones the fit's. Their difference, against the size of the true factor: {said}."
    )
    figure = factors_over_truth(true, found, time_values(analysis.times)).figure
    return Chart("true-factors", figure, caption)


def _by_pattern(errors: list[str], true: Array) -> str:
    said = [*errors, *["missed, since r is too small"] * (true.shape[1] - len(errors))]
    said = np.where(np.isnan(true[0]), "beyond the true ones", said).tolist()
    return "; ".join(f"{default_name(i)}, {words}" for i, words in enumerate(said))
