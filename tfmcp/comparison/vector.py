"""The vector factor model: every cell has a loading of its own on each of r factors."""

import numpy as np

from tfmcp.comparison.subspace import SubspaceFit, fit_with_gaps, total_squares
from tfmcp.model import Loadings
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import Moments
from tfmcp.moments.lagged import LaggedSpectra
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, silent
from tfmcp.series import Array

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
        basis = leading(moments.spectra())
        scores = moments.spectra().blocks.project(basis.T)
    left = total_squares(moments) - float(np.vdot(scores, scores))
    return SubspaceFit.leaving(left, moments, (basis,), converged=True)
