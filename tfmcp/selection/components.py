"""A series in the coordinates of its principal components, where every lag and shuffle is cheap."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tfmcp.moments.core import Moments
from tfmcp.moments.spectrum import lag_average
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, Progress, silent
from tfmcp.series import Array, time_first

# Up to here the Gram matrix is decomposed whole. Longer series keep their leading components.
_EXACT_STEPS = 800
_KEPT = 128
_POWER_STEPS = 3
# With less variation than this, centring the Gram matrix afterwards would lose too many digits.
_LEAST_VARIATION = 1e-2


@dataclass(frozen=True, eq=False)
class Components:
    """All in units of `variance`, so that the centred series has a mean square norm of one."""

    scores: Array
    """T × m: the centred series along each component, the largest first."""
    mean: Array
    """(m + 1,): the mean along each component, then the length of what they leave of it."""
    variance: float
    """The mean of ‖X_t − mean‖²."""
    dims: tuple[int, ...]
    n_cells: int
    """Those that are ever observed."""

    @property
    def mean_share(self) -> float:
        """The mean's part of the total sum of squares."""
        squares = float(self.mean @ self.mean)
        return squares / (squares + 1) if self.variance else 1.0

    @property
    def variances(self) -> Array:
        return np.mean(self.scores**2, axis=0)

    def spectrum(self, h: int, *, center: bool) -> Array:
        """The eigenvalues of the symmetrised lag-h autocovariance, by magnitude."""
        scores = self.scores
        if not center:
            scores = np.column_stack([scores, np.zeros(len(scores))]) + self.mean
        with single_threaded_blas():
            values = np.linalg.eigvalsh(scores.T @ lag_average(scores, h))
        return values[np.argsort(-np.abs(values), kind="stable")]

    def squares_left_out(self, h: int) -> float:
        """What the components that were not kept add to Σ λ², taking them for white noise."""
        kept = self.variances.sum() if self.variance else 1
        return max(1 - kept**2, 0) / (2 * (len(self.scores) - h))


def principal_components(series: Any, callback: Callback = silent) -> Components:
    """From a series or its `Moments`. A missing value counts as its cell's mean."""
    if isinstance(series, Components):
        return series
    moments = series if isinstance(series, Moments) else Moments(time_first(series))
    steps, *dims = moments.series.shape
    shape = (tuple(dims), int(moments.observed.sum()))
    if moments.is_constant:
        return Components(np.zeros((steps, 0)), np.ones(1), 0.0, *shape)
    scan = moments.scan
    if not moments.center and scan.variation < _LEAST_VARIATION * scan.sum_of_squares:
        moments = Moments(moments.series, center=True)

    with single_threaded_blas():
        directions, squares = (_all if steps <= _EXACT_STEPS else _leading)(moments, callback)
    real = squares > 4 * moments.spectra().blocks.eps * moments.sum_of_squares
    directions, lengths = directions[:, real][:, ::-1], np.sqrt(squares[real][::-1])
    variance = scan.variation * scan.unit**2 / steps
    unit = np.sqrt(variance)
    mean = moments.mean.reshape(1, -1) / unit
    along = directions.T @ _centred(moments.project(mean))[:, 0] / lengths
    across = np.sqrt(max(np.vdot(mean, mean) - along @ along, 0))
    return Components(directions * lengths / unit, np.append(along, across), variance, *shape)


def _all(moments: Moments, callback: Callback) -> tuple[Array, Array]:
    """Eigenvectors and rising eigenvalues of the centred Gram matrix."""
    callback(Progress("Finding the main components"))
    squares, directions = np.linalg.eigh(_centred(_centred(moments.gram()).T))
    return directions, squares


def _leading(moments: Moments, callback: Callback) -> tuple[Array, Array]:
    """The same by subspace iteration, which never forms a T × T matrix."""
    spectra = moments.spectra()
    width = min(_KEPT, spectra.blocks.n_cells)
    images = np.random.default_rng(0).standard_normal((len(moments.series), width))
    for _ in range(_POWER_STEPS):
        callback(Progress("Finding the main components"))
        basis = _centred(np.linalg.qr(_centred(images))[0])
        images = _centred(spectra.gram_times(basis))
    overlaps, rotation = np.linalg.eigh(basis.T @ images)
    real = overlaps > 4 * spectra.blocks.eps * moments.sum_of_squares / moments.scan.unit**2
    scores = images @ (rotation[:, real] / np.sqrt(overlaps[real]))
    directions, lengths, _ = np.linalg.svd(scores, full_matrices=False)
    return directions[:, ::-1], (lengths[::-1] * moments.scan.unit) ** 2


def _centred(values: Array) -> Array:
    return values - values.mean(axis=0)
