"""The factors of any time steps, given a fit's loadings."""

import xarray as xr

from tfmcp.estimators.hope import dual_basis
from tfmcp.model import Fit
from tfmcp.moments.algebra import khatri_rao
from tfmcp.moments.core import gap_aware_blocks
from tfmcp.moments.regression import Regression
from tfmcp.series import Array


def linear_scores(fit: Fit, series: xr.DataArray) -> Array:
    """T × r, in the data's units: by least squares, or by the paper's projection."""
    blocks = gap_aware_blocks(series, fit.mean)
    scores = Regression(blocks, fit.loadings).scores_under(fit.gap_prior)
    if fit.settings.factors != "projection":
        return scores
    if blocks.transform.fill is not None:
        blocks = blocks.filled_with(scores, khatri_rao(fit.loadings).T)
    return blocks.scores([dual_basis(a, fit.settings.floor) for a in fit.loadings])
