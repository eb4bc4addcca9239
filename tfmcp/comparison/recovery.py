"""A fit against the patterns that were planted in a simulated series."""

import numpy as np
import pandas as pd

from tfmcp.data.dataset import Dataset
from tfmcp.data.preparation import DateRange, MarkMissing
from tfmcp.errors import InputError
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.measures.matching import match_patterns
from tfmcp.model import Loadings
from tfmcp.moments.algebra import column_dots, sines
from tfmcp.series import Array

CHANGED = "The true patterns are not known once a preparation or a view has changed the series."


def truth_of(dataset: Dataset) -> Loadings | None:
    """The true loadings, if there are any, and no step does more than leave values out."""
    is_as_drawn = all(isinstance(step, DateRange | MarkMissing) for step in dataset.steps)
    return dataset.truth if is_as_drawn else None


def beside_truth(analysis: ScaledFit) -> tuple[list[Array], list[Array]]:
    """The true and the fitted loadings of each mode, and last the factors at the fitted steps.

    The truth takes the fit's order, signs and scale, and patterns that the fit lacks come last.
    NaN stands for a missing counterpart, and for a true factor that is not known.
    """
    dataset, fit = analysis.dataset, analysis.fit
    if (truth := truth_of(dataset)) is None:
        unknown = "The true patterns are not known. Analyse the result of tfmcp.simulate itself."
        raise InputError(CHANGED if dataset.truth else unknown)
    found, planted = match_patterns(fit.loadings, truth)
    order, sizes = np.full(fit.r, -1), np.ones((len(truth), truth[0].shape[1]))
    order[found] = planted
    order = np.r_[order, np.setdiff1d(range(sizes.shape[1]), planted)]
    for size, estimate, a in zip(sizes, fit.loadings, truth, strict=True):
        size[planted] = np.copysign(1, column_dots(estimate[:, found], a[:, planted]))
        size[:] = a.sum(axis=0) if analysis.as_shares else size
    known = pd.DataFrame(dataset.true_factors, columns=range(sizes.shape[1]), dtype=float)
    drawn, kept = (each.get_index(each.dims[0]) for each in (dataset.raw, analysis.series))
    factors = known.reindex(drawn.get_indexer(kept)) * sizes.prod(axis=0)
    factors -= factors.mean() * fit.settings.center
    true = [*map(np.divide, truth, sizes), factors.to_numpy()]
    fitted = [*map(analysis.loading_values, fit.modes), analysis.factor_values]
    padded = [np.pad(a, ((0, 0), (0, len(order) - fit.r)), constant_values=np.nan) for a in fitted]
    return [np.where(order < 0, np.nan, a[:, order]) for a in true], padded


def recovery_table(analysis: ScaledFit) -> pd.DataFrame:
    """The table of `Analysis.recovery`."""
    fit, (true, _) = analysis.fit, beside_truth(analysis.rescaled(shares=False))
    errors = [sines(a.copy(), true[k][:, : fit.r]) for k, a in enumerate(fit.loadings)]
    table = pd.DataFrame(np.transpose(errors), pd.Index(analysis.names, name="pattern"), fit.modes)
    table.attrs["missed"] = true[0].shape[1] - fit.r
    return table
