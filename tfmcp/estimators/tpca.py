"""Past the paper: tensor PCA, whose patterns may share a loading in some mode."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from tfmcp.estimators.iteration import Iteration, renewed
from tfmcp.estimators.problem import Problem, Runaway, Trace
from tfmcp.model import Loadings
from tfmcp.moments.algebra import main_directions, rebuild, select
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.regression import Regression, refilled
from tfmcp.progress import Progress
from tfmcp.series import Array

# Starts come from this many principal components, for each run of this many patterns.
_COMPONENTS, _RUN = 24, 8
_STARTS, _SEARCH_SWEEPS = 4, 5
# A residual this many rounding errors of the factors long is no residual.
_ROUNDING = 30
# Loadings with a larger cosine are mostly the same: each holds over half of the other.
_SHARED_COSINE = 0.7
# Past this ratio of mean squares, strength alone tells two patterns apart in a few dozen steps.
_LIKE_STRENGTH = 2
_VARIMAX_TOL, _VARIMAX_STEPS = 1e-8, 500


def tpca(problem: Problem) -> Loadings:
    """Each pattern holds the most of what the earlier factors leave. Rotation settles ties."""
    settings, blocks, trace = problem.settings, problem.spectra.blocks, problem.trace
    found = tuple(np.empty((d, 0)) for d in problem.dims)
    key = ("tpca", blocks.eps, blocks.transform.held is None, settings.tol, settings.max_iter)
    for i in range(settings.r):
        trace.announce(f"Looking for pattern {i + 1}")
        find, before = partial(_with_next, problem, found), len(trace.changes)
        if not (result := find() if problem.start else problem.kept((*key, i), find)):
            raise Runaway
        found, changes, converged = result
        trace.changes[before:] = changes  # An earlier fit may have found it.
        trace.converged &= converged
    return with_ties_rotated(found, Regression(blocks, found).scores())


def _with_next(problem: Problem, found: Loadings) -> tuple[Loadings, list[float], bool] | None:
    """`found` and one more pattern, with the moves of its sweeps and whether they stopped.

    None if it ran away, which is a result to keep too, since every larger r comes the same way.
    """
    settings, blocks, i = problem.settings, problem.spectra.blocks, found[0].shape[1]
    factors = _factors(blocks, found)

    def step(pattern: Loadings) -> Loadings:
        return _Residual(refilled(blocks, _joined(found, pattern)), factors).sweep(pattern)

    def report(progress: Progress) -> None:
        assert progress.loadings and progress.change is not None
        problem.trace.record(progress.stage, progress.change, _joined(found, progress.loadings))

    start = select(problem.start, np.array([i])) if problem.start else _best_start(problem, found)
    iteration = Iteration(trace := Trace(report), settings.tol, settings.max_iter)
    try:
        pattern = iteration.repeat(step, start, accelerate=True)
    except Runaway:
        return None
    return _joined(found, pattern), trace.changes, trace.converged


class _Residual(Autocovariance):
    """The covariance that is left once every cell has been regressed on some factors."""

    def __init__(self, blocks: Blocks, factors: Array) -> None:
        super().__init__(blocks, 0)
        self._rounding = _ROUNDING * blocks.eps * np.linalg.norm(factors)
        basis, sizes, _ = np.linalg.svd(factors, full_matrices=False)
        self._basis = basis[:, sizes > self._rounding]

    def fibres(self, directions: Sequence[Array], k: int) -> Array:
        fibres = super().fibres(directions, k)
        left = fibres - self._basis @ (self._basis.T @ fibres)
        return left * (np.linalg.norm(left, axis=(1, 2), keepdims=True) > self._rounding)

    def sweep(self, previous: Loadings) -> Loadings:
        """One step of the tensor power method, for each column on its own."""
        loadings = list(previous)
        for k in range(len(loadings)):
            loadings[k] = renewed(self.leading(loadings, k, by_magnitude=True), previous[k])
        return tuple(loadings)

    def strongest(self, loadings: Loadings, count: int) -> Loadings:
        scores = self.fibres(loadings, 0) @ loadings[0].T[:, :, None]
        return select(loadings, np.argsort(-np.sum(scores**2, axis=(1, 2)), kind="stable")[:count])


def _best_start(problem: Problem, found: Loadings) -> Loadings:
    """The power method finds a local best, so several starts race on the main components."""
    blocks, runs = problem.spectra.blocks, math.ceil((found[0].shape[1] + 1) / _RUN)
    key = ("components", blocks.eps, runs)
    components = problem.kept(key, partial(_components, problem, runs))
    starts = problem.kept((*key, "folded"), partial(main_directions, components))
    data = Autocovariance.of(components).blocks if isinstance(components, np.ndarray) else blocks
    residual = _Residual(data, _factors(data, found))
    starts = residual.strongest(starts, _STARTS)
    for _ in range(_SEARCH_SWEEPS):
        starts = residual.sweep(starts)
    return residual.strongest(starts, 1)


def _components(problem: Problem, runs: int) -> Any:
    """The main principal components at their sizes, as `Blocks.tensors` gives them."""
    callback = problem.trace.announcing("Finding the main components")
    spectrum = problem.spectra.spectrum(
        0, _COMPONENTS * runs, settled=_RUN * runs // 2, tol=0.01, callback=callback
    )
    return problem.spectra.blocks.tensors(spectrum.weights * np.sqrt(np.abs(spectrum.values)))


def _factors(blocks: Blocks, found: Loadings) -> Array:
    return Regression(blocks, found).scores() if found[0].size else np.empty((blocks.n_steps, 0))


def _joined(first: Loadings, second: Loadings) -> Loadings:
    return tuple(np.hstack(pair) for pair in zip(first, second, strict=True))


def with_ties_rotated(loadings: Loadings, scores: Array) -> Loadings:
    """Each such group, turned so that every label of that mode loads on few of its patterns."""
    rotated, squares = tuple(a.copy() for a in loadings), np.sum(scores**2, axis=0)
    cosines = np.array([a.T @ a for a in loadings])
    alike = np.maximum.outer(squares, squares) < _LIKE_STRENGTH * np.minimum.outer(squares, squares)
    is_free = np.ones(len(squares), bool)
    for k, loading in enumerate(loadings):
        others = np.delete(cosines, k, axis=0).prod(axis=0)
        tied = alike & (np.abs(others) > _SHARED_COSINE) & np.outer(is_free, is_free)
        for group in _groups(tied):
            is_free[group] = False
            # Principal components' scale: the mixtures that have uncorrelated factors of one size.
            mixing = np.transpose(np.linalg.qr(scores[:, group], mode="r"))
            mixing = mixing @ varimax(loading[:, group] * np.sign(others[group[0], group]) @ mixing)
            bases, cores = zip(*(np.linalg.qr(a[:, group]) for a in loadings), strict=True)
            directions = main_directions(rebuild(cores, mixing.T))
            for a, basis, direction in zip(rotated, bases, directions, strict=True):
                a[:, group] = renewed(basis @ direction, a[:, group])
    return rotated


def _groups(linked: Array) -> list[Array]:
    """The connected sets of two or more."""
    reached = np.linalg.matrix_power(linked, len(linked))
    return [np.flatnonzero(row) for row in np.unique(reached, axis=0) if row.sum() > 1]


def varimax(loading: Array) -> Array:
    """The rotation that makes the squares in each column vary the most, by turning pairs."""
    n = loading.shape[1]
    loading, rotation = loading / np.abs(loading).max(), np.eye(n)
    for _ in range(_VARIMAX_STEPS):
        largest = 0.0
        for pair in np.transpose(np.triu_indices(n, 1)):
            squares = (loading @ rotation[:, pair] @ [1, 1j]) ** 2
            angle = np.angle(np.sum((squares - squares.mean()) ** 2)) / 4
            rotation[:, pair] @= [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
            largest = max(largest, abs(angle))
        if largest < _VARIMAX_TOL:
            break
    return rotation
