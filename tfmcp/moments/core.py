"""`Moments`: a checked series, with what has been learnt about it so far."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.errors import InputError, LargeStepError
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.lagged import LaggedSpectra
from tfmcp.moments.scan import LEAST_VARIATION, Scan, scan
from tfmcp.moments.sources import LocalSource, Source, SparseSource
from tfmcp.moments.spectrum import Spectrum
from tfmcp.moments.threads import Memo, single_threaded_blas
from tfmcp.moments.time_chunk import SparseChunk
from tfmcp.series import Array, as_series, has_small_steps, is_loaded, is_sparse

# Variation below this share of the sum of squares is the rounding error of the mean.
_CONSTANT = 1e-26
# Spelling out more cells than this takes longer than the fit did.
_MOST_CELLS = 100_000_000
# From here on, products take enough of a fit's time to be worth halving.
_FLOAT32_CELLS = 250_000


class Moments:
    """Keep one per series: later fits reuse its spectra. It is safe to share between threads.

    X below is the T × d data matrix, centred if `center`, with each missing value replaced by its
    cell's mean. Everything is in the data's units, except `scan` and `spectra`.
    """

    def __init__(self, series: Any, *, center: bool = False) -> None:
        self.series = as_series(series)
        self.center = center
        if center:
            self.require_cells("Centring")
        self._blocks = blocks_of(self.series, read_often=True)
        with single_threaded_blas():
            self.scan = _scan_of(self._blocks)
        if center and self.is_constant:
            raise InputError(
                "The series never changes over time, so centring leaves all zeros. Turn centring "
                "off, or choose other dates."
            )
        self.kept = Memo()
        """`kept(key, compute)` keeps what is learnt of the series, for later fits."""

    @property
    def affords_cells(self) -> bool:
        """Whether an array with a number for each cell of a time step can be held."""
        return has_small_steps(self.series)

    @property
    def needs_totals(self) -> bool:
        """Whether it is so large and sparse that its totals by label must stand in for cells."""
        too_large = not self.affords_cells or self.series.size > _MOST_CELLS
        return self._blocks.is_sparse and too_large and not self.center

    def require_cells(self, work: str) -> None:
        """Refuse, by its name, work that needs such an array and cannot have it."""
        if not self.affords_cells:
            raise LargeStepError(work)

    @property
    def is_constant(self) -> bool:
        return self.scan.variation <= _CONSTANT * self.scan.sum_of_squares

    @property
    def nonzero(self) -> Source | None:
        """The non-zero cells, if the series is sparse."""
        return self._blocks.source if self._blocks.is_sparse else None

    @property
    def has_gaps(self) -> bool:
        return self.scan.observations is not None

    @property
    def mean(self) -> Array:
        """d_1 × … × d_K: each cell's mean over time; zero if it is never observed."""
        return (self.scan.mean * self.scan.unit).reshape(self.series.shape[1:])

    @property
    def observed(self) -> Array:
        """d_1 × … × d_K: whether a cell is ever observed."""
        counts = self.scan.observations
        dims = self.series.shape[1:]
        return np.broadcast_to(True, dims) if counts is None else (counts > 0).reshape(dims)

    @property
    def n_observed(self) -> int:
        """How many cells are ever observed."""
        counts = self.scan.observations
        return self._blocks.n_cells if counts is None else int(np.count_nonzero(counts))

    @property
    def working_squares(self) -> float:
        """‖X‖² over observed cells, in working units."""
        return self.scan.variation if self.center else self.scan.sum_of_squares

    @property
    def sum_of_squares(self) -> float:
        return self.working_squares * self.scan.unit * self.scan.unit

    def explained(self, left: float) -> tuple[float, float]:
        """`Fit.explained` and `explained_about_mean`, from squared residuals in working units."""
        left = max(left, 0)
        about_mean = 0.0 if self.is_constant else 1 - left / self.scan.variation
        return 1 - left / self.working_squares, about_mean

    @property
    def nbytes(self) -> int:
        """Memory held beside the series."""
        return getattr(self.scan.cell_means, "nbytes", 0) + self.kept.nbytes

    def spectra(self, *, precise: bool = False) -> LaggedSpectra:
        """The series in working units: float32 if that is faster and safe, else float64."""
        blocks = self._blocks.read_as(unit=self.scan.unit)
        varies = self.center or self.scan.variation > LEAST_VARIATION * self.scan.sum_of_squares
        many = blocks.is_large or self.series.size >= _FLOAT32_CELLS
        single = many and varies and not precise and not blocks.is_sparse
        return self.kept(("spectra", single), lambda: self._spectra(blocks, single))

    def _spectra(self, blocks: Blocks, single: bool) -> LaggedSpectra:
        offset = self.scan.mean if self.center else None
        blocks = blocks.read_as(dtype=np.float32 if single else np.float64, offset=offset)
        if self.has_gaps:
            guess = np.zeros(blocks.n_cells) if self.center else self._first_guess(self.scan)
            blocks = blocks.filled_with(np.ones((blocks.n_steps, 1)), guess[None])
        return LaggedSpectra(blocks)

    def _first_guess(self, scan: Scan) -> Array:
        """Cell means. A cell never observed gets the overall mean, or zero in a slice of such."""
        observed = self.observed
        reachable = np.ones(observed.shape, bool)
        for k in range(observed.ndim):
            others = tuple(axis for axis in range(observed.ndim) if axis != k)
            reachable &= observed.any(axis=others, keepdims=True)
        overall = scan.mean[observed.ravel()].mean()
        return np.where((reachable & ~observed).ravel(), overall, scan.mean)

    def spectrum(self, h: int, count: int, *, tol: float = 1e-4) -> Spectrum:
        """Leading eigenpairs of the symmetrised lag-h autocovariance, by magnitude."""
        with single_threaded_blas():
            found = self.spectra().spectrum(h, count, settled=count, tol=tol)
        unit = self.scan.unit
        return Spectrum(found.values * unit * unit, found.weights / unit, found.scores * unit)

    def gram(self) -> Array:
        """X Xᵀ: T × T. It costs about T / 20 passes the first time."""
        return self.spectra().gram() * self.scan.unit * self.scan.unit

    def project(self, vectors: Array) -> Array:
        """X Vᵀ: T × n, for n × d vectors."""
        return self.spectra().blocks.project(vectors) * self.scan.unit

    def combine(self, weights: Array) -> Array:
        """Wᵀ X: n × d, for T × n weights."""
        return self.spectra().blocks.combine(weights).astype(np.float64) * self.scan.unit

    def per_step(self, work: Callable[[Array, slice], Array]) -> Array:
        """`work(tensors, steps)` on runs of time steps, joined along the first axis.

        `tensors` is float64 and read-only, never centred, with NaN where missing. `work` may run
        on several threads or on Dask workers, so it must not keep state.
        """
        return self._blocks.per_step(work)

    def summed(self, work: Callable[[Array, slice], Array]) -> Array:
        """The sum of `work(tensors, steps)` over runs of time steps. See `per_step`."""
        return self._blocks.summed(work)


def _scan_of(blocks: Blocks) -> Scan:
    if not blocks.is_sparse:
        return scan(blocks)
    from tfmcp.moments.sparse_blocks import sparse_scan

    return sparse_scan(blocks)


def blocks_of(series: xr.DataArray, *, read_often: bool = False) -> Blocks:
    """The series as it is stored, in float64."""
    source: Source
    if series.chunks is not None:
        from tfmcp.moments.cluster import DaskSource

        source = DaskSource(series)
    elif is_sparse(series):
        source = SparseSource(SparseChunk.of(series.data, 0))
    else:
        values = series.data if is_loaded(series) else series.variable
        source = LocalSource(values, read_often=read_often)
    if not source.is_sparse:
        return Blocks(source)
    from tfmcp.moments.sparse_blocks import SparseBlocks

    return SparseBlocks(source)


def gap_aware_blocks(series: xr.DataArray, mean: Array | None) -> Blocks:
    """A series that no scan has seen, less `mean`. It may have gaps, and may be all zeros."""
    offset = None if mean is None else mean.ravel()
    blocks = blocks_of(series).read_as(offset=offset)
    if is_sparse(series):
        return blocks
    return blocks.filled_with(np.ones((blocks.n_steps, 1)), np.zeros((1, blocks.n_cells)))
