"""The vector factor model: every cell has a loading of its own on each of r factors."""

import numpy as np

from tfmcp.comparison.subspace import SubspaceFit, fit_with_gaps, total_squares
from tfmcp.model import Loadings
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import Moments
from tfmcp.moments.lagged import LaggedSpectra
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, silent
from tfmcp.series import Array, has_small_steps

_TOL = 1e-3


def vector_model(moments: Moments, r: int, h: int = 1, callback: Callback = silent) -> SubspaceFit:
    """The loadings are the r leading eigenvectors of the symmetrised lag-h autocovariance."""

    def leading(spectra: LaggedSpectra) -> Array:
        weights = spectra.spectrum(h, r, settled=r, tol=_TOL).weights
        return np.linalg.qr(spectra.blocks.combine(weights).T.astype(np.float64))[0]

    def refit(blocks: Blocks, _: Loadings) -> tuple[Loadings, Array]:
        basis = leading(LaggedSpectra(blocks))
        return (basis,), basis.T

    with single_threaded_blas():
        if moments.has_gaps:
            return fit_with_gaps(moments, (), refit, callback)
        if has_small_steps(moments.series):
            basis = leading(moments.spectra())
            scores = moments.spectra().blocks.project(basis.T)
        else:
            scores = _scores_without_loadings(moments.spectra(), r, h)
            basis = np.empty((0, scores.shape[1]))
    left = total_squares(moments) - float(np.vdot(scores, scores))
    return SubspaceFit.leaving(left, moments, (basis,), converged=True)


def _scores_without_loadings(spectra: LaggedSpectra, r: int, h: int) -> Array:
    """The loadings Xᵀ W would have a number for every cell, but X Xᵀ W has one for every step."""
    weights = spectra.spectrum(h, r, settled=r, tol=_TOL).weights
    scores = spectra.gram_times(weights)
    squares, rotation = np.linalg.eigh(weights.T @ scores)
    real = squares > 1e-12 * squares[-1]
    return scores @ (rotation[:, real] / np.sqrt(squares[real]))
