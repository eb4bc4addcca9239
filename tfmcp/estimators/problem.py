"""What an estimator is given: the autocovariance, its leading eigenvectors, and a trace."""

from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from tfmcp.errors import InputError
from tfmcp.model import Loadings, Settings
from tfmcp.moments.autocovariance import Autocovariance, Sketch
from tfmcp.moments.lagged import LaggedSpectra
from tfmcp.moments.regression import GapPrior
from tfmcp.moments.spectrum import Spectrum
from tfmcp.progress import Callback, Progress, silent
from tfmcp.series import Array

# The sketch guides the sweeps only if what it leaves out is this small beside the r-th eigenvalue.
_SKETCH_REMAINDER = 0.9
# With fewer sweeps than this allowed, the user wants the algorithm's own first steps.
_SKETCH_MIN_SWEEPS = 30
# A Krylov step that moves the eigenvectors by this much leaves them about 1e-4 from the truth,
# as a sketch needs, or 1e-2, which is far less than a start's own bias.
_SKETCH_TOL, _START_TOL = 0.05, 0.2
# With the next eigenvalue this far below, no pattern is noise, whose end depends on its start.
_CLEAR_GAP = 0.25


class Runaway(Exception):
    """A pattern has moved onto cells that are seldom observed, where nothing limits its size."""


@dataclass
class Trace:
    """The sweeps so far."""

    callback: Callback = silent
    changes: list[float] = field(default_factory=list)
    converged: bool = True

    def announce(self, stage: str, loadings: Loadings | None = None) -> None:
        self.callback(Progress(stage, len(self.changes), None, loadings))

    def announcing(self, stage: str) -> Callback:
        """The callback for work between sweeps."""
        return lambda _: self.announce(stage)

    def record(self, stage: str, change: float, loadings: Loadings) -> None:
        self.changes.append(change)
        self.callback(Progress(stage, len(self.changes), change, loadings))


@dataclass(frozen=True)
class Solution:
    """What a method returns in place of loadings if it finds the factors too. In working units."""

    loadings: Loadings
    scores: Array
    deviance: float | None = None
    prior: GapPrior | None = None


@dataclass
class Problem:
    spectra: LaggedSpectra
    settings: Settings
    trace: Trace
    start: Loadings | None = None
    """The user's start, which takes the place of cPCA's."""
    warm_start_only: bool = False
    """Whether the method iterates to a fixed point, and so needs no exact eigenvectors."""
    kept: Callable[[Hashable, Callable[[], Any]], Any] = lambda _, compute: compute()
    """Keeps a result of the series for later fits, as `Moments.kept` does."""

    @property
    def dims(self) -> tuple[int, ...]:
        return self.spectra.blocks.dims

    @property
    def by_magnitude(self) -> bool:
        return self.settings.eigenvalues == "magnitude"

    @property
    def rough_tol(self) -> float:
        """For eigenvectors that only lead the way to a fixed point."""
        return _SKETCH_TOL if self.spectra.blocks.is_large else _START_TOL

    @cached_property
    def autocovariance(self) -> Autocovariance:
        return Autocovariance(self.spectra.blocks, self.settings.h)

    @cached_property
    def spectrum(self) -> Spectrum:
        settings, large = self.settings, self.spectra.blocks.is_large
        rough = self.warm_start_only and settings.max_iter >= _SKETCH_MIN_SWEEPS
        find = partial(
            self.spectra.spectrum,
            settings.h,
            16 * (settings.r // 6 + 1) if large else 3 * settings.r,
            settled=settings.r,
            by_magnitude=self.by_magnitude,
            callback=self.trace.announcing("Finding the lagged spectrum"),
        )
        spectrum = find(tol=self.rough_tol if rough else settings.tol)
        if rough and not (large or _stands_clear(spectrum, settings.r)):
            spectrum = find(tol=settings.tol)
        if not len(spectrum.values):
            raise InputError(
                f"The autocovariance at lag h = {settings.h} is zero: no two non-zero time steps "
                "are that far apart. Choose another lag."
            )
        return spectrum

    @cached_property
    def eigen_tensors(self) -> Array:
        # The free multiplication by S would magnify errors in the smallest eigenvectors.
        polish = self.spectra.blocks.is_large and not self.spectra.uses_gram
        return self.spectra.eigen_tensors(self.spectrum, self.settings.h if polish else None)

    # In Python 3.11 all problems share these locks, so a paused fit would stop every other.
    spectrum.lock = eigen_tensors.lock = nullcontext()  # type: ignore[attr-defined]

    def sketch(self, size: int | None = None) -> Sketch:
        """Σ within the span of the first `size` eigenvectors."""
        scores = self.spectrum.scores[:, :size]
        return Sketch(self.eigen_tensors[:size], self.autocovariance.lagged(scores, scores))

    def guide(self) -> Sketch | None:
        """A sketch to sweep on in place of the data, if it is both much cheaper and close."""
        return self.close_sketch() if self.spectra.blocks.is_large else None

    def close_sketch(self) -> Sketch | None:
        """A sketch of far fewer tensors than the series has steps, if it leaves little out."""
        blocks, r = self.spectra.blocks, self.settings.r
        if blocks.is_sparse or not self.by_magnitude:
            return None
        sizes = np.abs(self.spectrum.values)
        cheaper = 3 * len(sizes) <= blocks.n_steps and self.settings.max_iter >= _SKETCH_MIN_SWEEPS
        close = len(sizes) > r and sizes[-1] <= _SKETCH_REMAINDER * sizes[r - 1]
        return self.sketch() if cheaper and close else None


def _stands_clear(spectrum: Spectrum, r: int) -> bool:
    sizes = np.abs(spectrum.values)
    return len(sizes) > r and sizes[r] <= _CLEAR_GAP * sizes[r - 1]
