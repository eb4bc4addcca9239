"""A series' lagged spectra at one precision, kept so that every r and method shares them."""

import threading

import numpy as np

from tfmcp.errors import LargeStepError
from tfmcp.moments.autocovariance import Autocovariance, Sketch
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.spectrum import Krylov, Spectrum, lag_average
from tfmcp.progress import Callback, silent
from tfmcp.series import Array

_KEPT_EIGEN_TENSORS = 2


class LaggedSpectra:
    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.uses_gram = blocks.prefers_gram
        self._gram: Array | None = None
        self._krylov: dict[tuple[int, int], Krylov] = {}
        self._eigen_tensors: dict[bytes, Array] = {}
        self._lock = threading.Lock()

    def gram(self) -> Array:
        with self._lock:
            if self._gram is None:
                self._gram = self.blocks.gram()
            return self._gram

    def gram_times(self, weights: Array) -> Array:
        return self.gram() @ weights if self.uses_gram else self.blocks.gram_times(weights)

    def spectrum(
        self,
        h: int,
        count: int,
        *,
        settled: int,
        tol: float,
        by_magnitude: bool = True,
        callback: Callback = silent,
    ) -> Spectrum:
        # A wide block costs little more than a narrow one when reading the data dominates.
        step = 16 if self.blocks.is_large else 4
        width = min(self.blocks.n_steps, step * (settled // step + 1))
        with self._lock:
            if (h, width) not in self._krylov:
                start = _start(self.blocks.n_steps, width)
                self._krylov[h, width] = Krylov(self.gram_times, start, h, self.blocks.eps)
            krylov = self._krylov[h, width]
        if self.uses_gram:
            tol = min(tol, 1e-8)  # steps are free, and one answer then serves every request
        return krylov.leading(
            count, settled=settled, tol=tol, by_magnitude=by_magnitude, callback=callback
        )

    def eigen_tensors(self, spectrum: Spectrum, h: int | None) -> Array:
        """n × d_1 × … × d_K. Given the lag, they get one more multiplication by S for free."""
        weights = spectrum.weights
        if h is not None:
            weights = lag_average(spectrum.scores, h) / spectrum.values
        key = weights.tobytes()
        with self._lock:
            tensors = self._eigen_tensors.get(key)
        if tensors is None:
            tensors = self.blocks.tensors(weights)
            with self._lock:
                self._eigen_tensors[key] = tensors
                for old in list(self._eigen_tensors)[:-_KEPT_EIGEN_TENSORS]:
                    del self._eigen_tensors[old]
        return tensors

    def sketch(self, spectrum: Spectrum, tensors: Array, h: int) -> Sketch:
        """Σ within the span of the first len(tensors) eigenvectors."""
        if not isinstance(tensors, np.ndarray):
            raise LargeStepError("This method")
        scores = spectrum.scores[:, : len(tensors)]
        coupling = Autocovariance(self.blocks, h).lagged(scores, scores)
        return Sketch(tensors, coupling)

    @property
    def nbytes(self) -> int:
        with self._lock:
            arrays = [*self._eigen_tensors.values(), *([] if self._gram is None else [self._gram])]
        return sum(array.nbytes for array in arrays)


def _start(steps: int, width: int) -> Array:
    """A fixed random block, with the constant vector that the mean of raw data lies along."""
    start = np.random.default_rng(0).standard_normal((steps, width))
    start[:, 0] = 1
    return start
