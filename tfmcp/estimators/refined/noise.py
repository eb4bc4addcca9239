"""The noise's covariance, one matrix per mode, from what a set of patterns leaves unexplained."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tfmcp.model import Loadings
from tfmcp.moments.algebra import khatri_rao, unfold
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.regression import Regression
from tfmcp.moments.sources import LocalSource
from tfmcp.series import Array

# A mode with more labels than this gets a variance for each, and no correlations.
_LONG_MODE = 512
# This share of the mean variance is added to all, so that an empty zone has a finite weight.
_LEAST_VARIANCE = 0.05
# Noise averages out over time and misfit does not, so misfit counts for more.
_MISFIT_WEIGHT = 4
# More time steps than this would cost much and change the weights little.
_SAMPLE_CELLS, _SAMPLE_STEPS = 3_000_000, 32


@dataclass(frozen=True)
class Noise:
    """Ψ_k = V_k diag(variances_k) V_kᵀ, up to a scale. V_k is None for a diagonal Ψ_k."""

    variances: tuple[Array, ...]
    axes: tuple[Array | None, ...]
    _powers: dict[Any, Array] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def even(cls, dims: tuple[int, ...]) -> "Noise":
        return cls(tuple(np.ones(d) for d in dims), (None,) * len(dims))

    def times(self, k: int, matrix: Array, power: float) -> Array:
        """Ψ_k to a power, times a d_k × n matrix or a stack of them."""
        factor = self._power(k, power, matrix.dtype)
        return factor[:, None] * matrix if factor.ndim == 1 else factor @ matrix

    def each_times(self, loadings: Loadings, power: float) -> Loadings:
        return tuple(self.times(k, a, power) for k, a in enumerate(loadings))

    def whitened(self, tensors: Array) -> Array:
        """Each of n tensors, multiplied by Ψ_k^−½ along every mode."""
        shape, last = tensors.shape, len(self.variances) - 1
        for k in range(last):
            tensors = self.times(
                k, tensors.reshape(math.prod(shape[: k + 1]), shape[k + 1], -1), -0.5
            )
        factor, rows = self._power(last, -0.5, tensors.dtype), tensors.reshape(-1, shape[-1])
        return (rows * factor if factor.ndim == 1 else rows @ factor).reshape(shape)

    def _power(self, k: int, power: float, dtype: np.dtype[Any]) -> Array:
        """Ψ_k to a power, or only its diagonal if that is all."""
        if (key := (k, power, dtype)) not in self._powers:
            scale, axes = self.variances[k] ** power, self.axes[k]
            self._powers[key] = (scale if axes is None else (axes * scale) @ axes.T).astype(dtype)
        return self._powers[key]


def sample_of(blocks: Blocks, wanted: int | None = None) -> Blocks:
    """A fixed sample of the time steps, in memory."""
    wanted = wanted or max(_SAMPLE_STEPS, _SAMPLE_CELLS // blocks.n_cells)
    if wanted >= blocks.n_steps:
        return blocks
    sampled = np.random.default_rng(0).permutation(blocks.n_steps) < wanted
    values = blocks.read_as(fill=None).per_step(lambda tensors, steps: tensors[sampled[steps]])
    transform = replace(blocks.transform, unit=1.0, offset=None)
    if transform.fill is not None:
        transform = replace(transform, fill=(transform.fill[0][sampled], transform.fill[1]))
    return Blocks(LocalSource(values), transform)


class Residuals:
    """What least squares on the patterns leaves. A `sample_of` the series is enough."""

    def __init__(self, blocks: Blocks, loadings: Loadings) -> None:
        self._blocks, self._steps = blocks, blocks.n_steps
        self._scores = Regression(blocks, loadings).scores().astype(blocks.transform.dtype)
        self._patterns = khatri_rao(loadings).T.astype(blocks.transform.dtype)

    def noise(self) -> Noise:
        """Only what varies over time counts as noise.

        The residual's mean is a part of the data that r patterns do not reach. Weighing it down
        would excuse the fit from it, so it is spread evenly over all directions.
        """
        dims, steps = self._blocks.dims, self._steps
        sums = self._mean_of(lambda x: np.concatenate([x.sum(axis=0).ravel(), *_mode_squares(x)]))
        entries = [d if d > _LONG_MODE else d * d for d in dims]
        mean, *moments = np.split(sums, np.cumsum([math.prod(dims), *entries[:-1]]))
        misfit = float(mean @ mean)
        variances, axes = [], []
        for d, raw, fixed in zip(dims, moments, _mode_squares(mean.reshape(1, *dims)), strict=True):
            total = raw.sum() if d > _LONG_MODE else np.trace(raw.reshape(d, d))
            if not total > 0:
                return Noise.even(dims)
            spread, vectors = (raw - fixed) * d / total, None
            if d <= _LONG_MODE:
                fibres = steps * len(mean) // d
                spread, vectors = np.linalg.eigh(_shrunk(spread.reshape(d, d), fibres))
            variances.append(np.maximum(spread, 0) + _evenly(misfit / total, steps))
            axes.append(vectors)
        return Noise(tuple(variances), tuple(axes))

    def variance(self, noise: Noise) -> float:
        """The mean square of a cell, after whitening."""
        squares = self._mean_of(lambda x: np.square(noise.whitened(x)).sum(keepdims=True))
        return squares.item() / self._blocks.n_cells

    def deviance(self, noise: Noise) -> float:
        """−2 × the Gaussian log-likelihood per cell, up to a constant."""
        log_volume = sum(np.log(variances).mean() for variances in noise.variances)
        return float(log_volume + np.log(max(self.variance(noise), np.finfo(float).tiny)))

    def _mean_of(self, measure: Any) -> Array:
        scores, patterns = self._scores, self._patterns

        def work(tensors: Array, steps: slice) -> Any:
            fitted = (scores[steps] @ patterns).reshape(tensors.shape)
            return measure(np.subtract(tensors, fitted, out=fitted)).astype(np.float64)

        return self._blocks.summed(work) / self._steps


def _evenly(misfit_share: float, steps: int) -> float:
    """The variance added to every direction. Pure noise has a misfit share of 1 / steps."""
    return _LEAST_VARIANCE + _MISFIT_WEIGHT * max(misfit_share - 1 / steps, 0)


def _mode_squares(tensors: Array) -> list[Array]:
    """Σ mat_k(x) mat_k(x)ᵀ for each mode, flattened; only its diagonal for a long mode."""
    unfolded = [unfold(tensors, k) for k in range(tensors.ndim - 2)]
    unfolded.append(tensors.reshape(1, -1, tensors.shape[-1]).mT)  # one product for all steps
    return [
        (np.vecdot(m, m) if m.shape[1] > _LONG_MODE else m @ m.mT).sum(axis=0).ravel()
        for m in unfolded
    ]


def _shrunk(covariance: Array, fibres: int) -> Array:
    """Correlations scaled down by the share of them that sampling error alone would produce."""
    variances = np.maximum(np.diag(covariance), 0)
    between = covariance - np.diag(variances)
    chance = (variances.sum() ** 2 - variances @ variances) / fibres
    found = np.vdot(between, between)
    return np.diag(variances) + (between * (1 - chance / found) if found > chance else 0)
