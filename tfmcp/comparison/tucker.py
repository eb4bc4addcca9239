"""The Tucker factor model, X_t ≈ F_t ×_1 U_1 … ×_K U_K, estimated by iTIPUP.

Mode k's basis spans the leading left singular vectors of Σ_t mat_k(Z_{t−h}) mat_k(Z_t)ᵀ, where Z
is the series projected on the other modes' bases. The modes take turns until nothing moves.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np

from tfmcp.comparison.subspace import SubspaceFit, fit_with_gaps, total_squares
from tfmcp.data.sparse import label_totals
from tfmcp.errors import InputError
from tfmcp.model import Loadings
from tfmcp.moments.algebra import unfold
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import Moments
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, Progress, silent
from tfmcp.series import Array, has_small_steps

Pairs: TypeAlias = Callable[[Sequence[Array | None]], tuple[Array, Array]]
"""Given a basis for the modes to project: two stacks of tensors whose products sum to Σ."""

_TOL, _MOST_SWEEPS = 1e-3, 50
_MOST_VALUES = 100_000_000
_LONG_MODE = 600


def tucker_model(
    moments: Moments, r: int, h: int = 1, callback: Callback = silent, *, tol: float = _TOL
) -> SubspaceFit:
    """With r directions in every mode, or all that a shorter mode has."""
    ranks = _ranks(moments, r)
    with single_threaded_blas():
        blocks = moments.spectra().blocks
        if not has_small_steps(moments.series):
            return _from_nonzero_cells(moments, ranks, h, tol, callback)
        bases = _start(moments, ranks, h, callback)
        if moments.has_gaps:

            def refit(filled: Blocks, bases: Loadings) -> tuple[Loadings, Array]:
                bases = _sweep(_lagged(filled, h), bases)
                return bases, reduce(np.kron, bases).T

            return fit_with_gaps(moments, bases, refit, callback)
        bases, converged = _iterate(_lagged(blocks, h), bases, tol, callback)
        cores = blocks.per_step(lambda tensors, _: _projected(tensors, bases))
    left = total_squares(moments) - float(np.sum(cores * cores, dtype=np.float64))
    return SubspaceFit.leaving(left, moments, bases, converged)


def _from_nonzero_cells(
    moments: Moments, ranks: list[int], h: int, tol: float, callback: Callback
) -> SubspaceFit:
    """The same iteration on a large sparse series. It starts from each mode's totals by step."""
    series, blocks = moments.series, moments.spectra().blocks

    def projected(bases: Sequence[Array | None]) -> Array:
        k = next(k for k, basis in enumerate(bases) if basis is None)
        widths = [1 if basis is None else basis.shape[1] for basis in bases]
        directions = [
            np.ones((d, math.prod(widths))) if basis is None else basis[:, columns.ravel()]
            for basis, d, columns in zip(bases, blocks.dims, np.indices(widths), strict=True)
        ]
        fibres = blocks.contract(directions, slice(k, k + 1))
        fibres = fibres.reshape(*widths[:k], *widths[k + 1 :], len(series), -1)
        return np.moveaxis(fibres, (-2, -1), (0, k + 1))

    def pairs(bases: Sequence[Array | None]) -> tuple[Array, Array]:
        callback(Progress("Fitting the Tucker model"))
        values = projected(bases)
        return values[: len(values) - h], values[h:]

    totals = (label_totals(series, [series.dims[0], mode]).values for mode in series.dims[1:])
    bases = tuple(_leading(each, each, 0, rank) for each, rank in zip(totals, ranks, strict=True))
    bases, converged = _iterate(pairs, bases, tol, callback)
    cores = np.tensordot(projected([None, *bases[1:]]), bases[0], (1, 0))
    left = total_squares(moments) - float(np.vdot(cores, cores))
    return SubspaceFit.leaving(left, moments, bases, converged)


def _ranks(moments: Moments, r: int) -> list[int]:
    steps, *dims = moments.series.shape
    ranks = [min(r, d) for d in dims]
    core = math.prod(ranks)
    held = max(steps * core // rank * d for rank, d in zip(ranks, dims, strict=True))
    if max(held, core * math.prod(dims) * moments.has_gaps) > _MOST_VALUES:
        raise InputError(
            f"A Tucker model with {core:,} factors is too large to fit to this series. Lower r."
        )
    return ranks


def _start(moments: Moments, ranks: list[int], h: int, callback: Callback) -> Loadings:
    """TIPUP and its iteration, on the autocovariance's leading eigenvectors in place of the data.
    That leaves only a sweep or two to take on the series itself."""
    callback(Progress("Starting the Tucker model"))
    spectra = moments.spectra()
    spectrum = spectra.spectrum(h, 3 * max(ranks) + 4, settled=max(ranks), tol=0.05)
    tensors = spectra.blocks.combine(spectrum.weights).reshape(-1, *spectra.blocks.dims)
    scores = spectrum.scores
    coupling = scores[: len(scores) - h].T @ scores[h:]

    def pairs(bases: Sequence[Array | None]) -> tuple[Array, Array]:
        projected = _projected(tensors, bases)
        return projected, np.tensordot(coupling, projected, axes=1)

    unprojected = pairs([None] * len(ranks))
    bases = tuple(_leading(*unprojected, k, rank) for k, rank in enumerate(ranks))
    return _iterate(pairs, bases, _TOL, lambda _: callback(Progress("Starting the Tucker model")))[
        0
    ]


def _lagged(blocks: Blocks, h: int) -> Pairs:
    def pairs(bases: Sequence[Array | None]) -> tuple[Array, Array]:
        projected = blocks.per_step(lambda tensors, _: _projected(tensors, bases))
        return projected[: len(projected) - h], projected[h:]

    return pairs


def _iterate(
    pairs: Pairs, bases: Loadings, tol: float, callback: Callback
) -> tuple[Loadings, bool]:
    for sweep in range(1, _MOST_SWEEPS + 1):
        previous, bases = bases, _sweep(pairs, bases)
        change = max(
            float(np.linalg.norm(new - old @ (old.T @ new), 2))
            for new, old in zip(bases, previous, strict=True)
        )
        callback(Progress("Fitting the Tucker model", sweep, change))
        if change <= tol:
            return bases, True
    return bases, False


def _sweep(pairs: Pairs, previous: Loadings) -> Loadings:
    bases = list(previous)
    for k, (length, rank) in enumerate(basis.shape for basis in previous):
        if rank < length:
            bases[k] = _leading(*pairs([*bases[:k], None, *bases[k + 1 :]]), k, rank)
    return tuple(bases)


def _projected(tensors: Array, bases: Sequence[Array | None]) -> Array:
    """Each mode that has a basis, in that basis' coordinates."""
    for k, basis in enumerate(bases, start=1):
        if basis is not None:
            before, after = tensors.shape[:k], tensors.shape[k + 1 :]
            basis = basis.astype(tensors.dtype, copy=False)
            if after:
                tensors = basis.T @ tensors.reshape(math.prod(before), len(basis), -1)
            else:
                tensors = tensors.reshape(-1, len(basis)) @ basis
            tensors = tensors.reshape(*before, -1, *after)
    return tensors


def _leading(earlier: Array, later: Array, k: int, rank: int) -> Array:
    """d_k × rank: the leading left singular vectors of Σ_t mat_k(earlier_t) mat_k(later_t)ᵀ."""
    left, right = (
        np.hstack(list(unfold(stack, k)), dtype=np.float64) for stack in (earlier, later)
    )
    if len(left) <= max(_LONG_MODE, rank + 1):
        return np.linalg.svd(left @ right.T)[0][:, :rank]
    from scipy.sparse.linalg import aslinearoperator, svds

    product = aslinearoperator(left) @ aslinearoperator(right.T)
    return svds(product, rank, rng=0)[0][:, ::-1]
