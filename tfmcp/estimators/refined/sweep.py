"""Least-squares CP in the metric of the noise: one sweep, and the best of several starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tfmcp.estimators.iteration import renewed
from tfmcp.estimators.refined.noise import Noise
from tfmcp.model import Loadings
from tfmcp.moments.algebra import in_bases, main_directions, select, sines, unfold, unit_columns
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.progress import Callback, Progress
from tfmcp.series import Array

# Keeps the normal equations solvable when two patterns coincide, and changes nothing else.
_RIDGE = 1e-11
_SLICINGS, _TOL = 8, 1e-3
# A later start wins only if it leaves this much less unexplained than an earlier one.
_MARGIN = 0.02


@dataclass(frozen=True)
class WeightedSweep:
    """Each run of r columns is a fit of its own, so that several starts share each read.

    Solving with the Hadamard product of the modes' Gram matrices is the joint projection: it
    needs whole patterns to differ, where HOPE needs them to differ in every mode.
    """

    noise: Noise
    r: int
    ties: Mapping[int, Array] = field(default_factory=dict)
    """By mode, an n × r matrix of 0 and ±1 that spreads n distinct loadings over the patterns."""

    def __call__(self, data: Autocovariance, previous: Loadings) -> Loadings:
        loadings, duals = list(previous), list(self.noise.each_times(previous, -1))
        grams = [self._grams(a, b) for a, b in zip(loadings, duals, strict=True)]
        for k, loading in enumerate(previous):
            fibres = data.fibres(duals, k)
            others = np.prod(grams[:k] + grams[k + 1 :], axis=0)
            scores = _solve(others * grams[k], self._products(fibres, duals[k]))
            pulls = (scores.reshape(len(fibres), 1, -1) @ fibres).reshape(len(scores), self.r, -1)
            normal = others * (scores @ scores.mT)
            if (tie := self.ties.get(k)) is None:
                update = _solve(normal, pulls)
            else:
                update = tie.T @ _solve(tie @ normal @ tie.T, tie @ pulls)
            loadings[k] = renewed(update.reshape(-1, len(loading)).T, loading)
            duals[k] = self.noise.times(k, loadings[k], -1)
            grams[k] = self._grams(loadings[k], duals[k])
        return tuple(loadings)

    def explained(self, data: Autocovariance, loadings: Loadings) -> Array:
        """The weighted sum of squares that each run of r columns accounts for."""
        duals = self.noise.each_times(loadings, -1)
        grams = np.prod([self._grams(a, b) for a, b in zip(loadings, duals, strict=True)], axis=0)
        products = self._products(data.fibres(duals, 0), duals[0])
        return np.sum(products * _solve(grams, products), axis=(1, 2))

    def _grams(self, loading: Array, dual: Array) -> Array:
        shape = (-1, self.r, len(loading))
        return loading.T.reshape(shape) @ dual.T.reshape(shape).mT

    def _products(self, fibres: Array, dual: Array) -> Array:
        return (fibres @ dual.T[:, :, None]).reshape(-1, self.r, fibres.shape[1])


def _solve(normal: Array, right: Array) -> Array:
    """For stacks of symmetric matrices, whose rows may differ in size by many powers of ten."""
    sizes = np.sqrt(np.einsum("nii->ni", normal))[:, :, None]
    sizes[sizes == 0] = 1
    balanced = normal / sizes / sizes.mT + _RIDGE * np.eye(normal.shape[1])
    return np.linalg.inv(balanced) @ (right / sizes) / sizes


def best_start(
    tensors: Array,
    noise: Noise,
    r: int,
    given: Sequence[Loadings],
    sweeps: int,
    seed: int,
    callback: Callback,
) -> Loadings:
    """Least-squares CP of the whitened `tensors`, from the best of `given` and random slicings."""
    core, bases = _compressed(noise.whitened(tensors), 2 * r + 4)
    starts = [_into(bases, noise.each_times(start, -0.5)) for start in given]
    starts.append(_sliced(core, r, np.random.default_rng(seed)))
    loadings = tuple(np.hstack(columns) for columns in zip(*starts, strict=True))
    data, sweep = Autocovariance.of(core), WeightedSweep(Noise.even(core.shape[1:]), r)
    for _ in range(sweeps):
        callback(Progress("Comparing starts"))
        previous, loadings = loadings, sweep(data, loadings)
        if max(sines(*pair).max() for pair in zip(loadings, previous, strict=True)) <= _TOL:
            break
    left = np.maximum(np.vdot(core, core) - sweep.explained(data, loadings), 0)
    winner = int(np.argmax(left <= (1 + _MARGIN) * left.min()))
    chosen = select(loadings, winner * r + np.arange(r))
    restored = tuple(basis @ a for basis, a in zip(bases, chosen, strict=True))
    return tuple(map(unit_columns, noise.each_times(restored, 0.5)))


def _compressed(tensors: Array, size: int) -> tuple[Array, list[Array]]:
    """The tensors within the `size` leading directions of each mode, and those directions."""
    bases = []
    for k in range(tensors.ndim - 1):
        flat = unfold(tensors, k).transpose(1, 0, 2).reshape(tensors.shape[k + 1], -1)
        if len(flat) <= flat.shape[1]:
            basis = np.linalg.eigh((flat @ flat.T).astype(np.float64))[1][:, ::-1][:, :size]
        else:
            basis = np.linalg.svd(flat.astype(np.float64), full_matrices=False)[0][:, :size]
        # With a sign of its own, a basis would make the slices depend on the data's rounding.
        bases.append(basis * np.sign(basis[np.abs(basis).argmax(axis=0), range(basis.shape[1])]))
        tensors = in_bases(tensors, [*[None] * k, bases[k]])
    return np.ascontiguousarray(tensors, dtype=np.float64), bases


def _into(bases: Sequence[Array], loadings: Loadings) -> Loadings:
    return tuple(
        renewed(basis.T @ a, np.eye(basis.shape[1], 1))
        for basis, a in zip(bases, loadings, strict=True)
    )


def _sliced(core: Array, r: int, random: np.random.Generator) -> Loadings:
    """r columns for each random slice: its cPCA, whose eigenvalues differ even where those of the
    series tie."""
    dims = core.shape[1:]
    k = int(np.argmin(np.where(np.array(dims) > 1, dims, np.inf)))
    pieces = np.tensordot(random.standard_normal((_SLICINGS, dims[k])), core, (1, k + 1))
    vectors = np.linalg.svd(pieces.reshape(_SLICINGS, len(core), -1), full_matrices=False)[2][:, :r]
    shown = np.flatnonzero(np.arange(_SLICINGS * r) % r < vectors.shape[1])
    found = list(main_directions(vectors.reshape(len(shown), *pieces.shape[2:])))
    found.insert(k, np.empty((dims[k], len(shown))))
    found[k] = Autocovariance.of(core).leading(found, k, by_magnitude=True)
    # What a slice is too small to show starts at random.
    loadings = tuple(unit_columns(random.standard_normal((d, _SLICINGS * r))) for d in dims)
    for loading, columns in zip(loadings, found, strict=True):
        loading[:, shown] = renewed(columns, loading[:, shown])
    return loadings
