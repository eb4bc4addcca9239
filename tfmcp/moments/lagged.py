"""A series' lagged spectra at one precision, kept so that every r and method shares them."""

from functools import partial

import numpy as np

from tfmcp.moments.algebra import priority_sample
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.spectrum import Krylov, Spectrum, lag_average
from tfmcp.moments.threads import Memo
from tfmcp.moments.time_chunk import TimeChunk, spans
from tfmcp.progress import Callback, silent
from tfmcp.series import Array

_KEPT_EIGEN_TENSORS = 2
# The sample is held in memory, and pays only where it is a small part of the cells.
_SAMPLE_CELLS, _SAMPLE_RATIO, _SAMPLE_STEPS = 3000, 12, 12_000
_ABOVE_NOISE = 2


class LaggedSpectra:
    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks.converted()
        self._copy = None if self.blocks is blocks else self.blocks.source.matrix
        self.uses_gram = blocks.prefers_gram
        self._kept, self._eigen_tensors = Memo(), Memo(_KEPT_EIGEN_TENSORS)

    def gram(self) -> Array:
        return self._kept("gram", self.blocks.gram)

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
        guess = self._guess(h, width, settled) if by_magnitude else None

        def begin() -> Krylov:
            start = _start(self.blocks.n_steps, width) if guess is None else guess
            return Krylov(self.gram_times, start, h, self.blocks.eps)

        krylov = self._kept(("krylov", h, width, guess is None), begin)
        if self.uses_gram:
            tol = min(tol, 1e-8)  # steps are free, and one answer then serves every request
        return krylov.leading(
            count, settled=settled, tol=tol, by_magnitude=by_magnitude, callback=callback
        )

    def _guess(self, h: int, width: int, settled: int) -> Array | None:
        """Eigenvectors from a sample of the cells, which save most products with the whole."""
        blocks = self.blocks
        wide = blocks.source.matrix is not None and blocks.n_cells >= _SAMPLE_CELLS * _SAMPLE_RATIO
        if self.uses_gram or not (wide and blocks.is_large) or blocks.n_steps > _SAMPLE_STEPS:
            return None

        def of_sample() -> Spectrum:
            product = partial(_gram_times, _sample_of_cells(blocks))
            krylov = Krylov(product, _start(blocks.n_steps, width), h, blocks.eps)
            return krylov.leading(
                width, settled=width // 2, tol=0.1, by_magnitude=True, callback=silent
            )

        guess = self._kept(("guess", h, width), of_sample)
        sizes = np.abs(guess.values)
        # A pattern spread too thinly for the sample to show is no stronger than the sample's noise.
        if len(sizes) < width or sizes[settled - 1] < _ABOVE_NOISE * sizes[-1]:
            return None
        return lag_average(guess.scores, h) / sizes

    def eigen_tensors(self, spectrum: Spectrum, h: int | None) -> Array:
        """n × d_1 × … × d_K. Given the lag, they get one more multiplication by S for free."""
        weights = spectrum.weights
        if h is not None:
            weights = lag_average(spectrum.scores, h) / spectrum.values
        return self._eigen_tensors(weights.tobytes(), partial(self.blocks.tensors, weights))

    @property
    def nbytes(self) -> int:
        return getattr(self._copy, "nbytes", 0) + self._kept.nbytes + self._eigen_tensors.nbytes


def _sample_of_cells(blocks: Blocks) -> Array:
    """T × m, with about the Gram matrix of the whole: cells drawn by their sums of squares."""
    assert blocks.source.matrix is not None
    chunk, squares = TimeChunk(blocks.source.matrix, 0, blocks.transform), np.zeros(blocks.n_cells)
    for step in np.random.default_rng(0).integers(blocks.n_steps, size=32):
        squares += np.square(chunk.tile(slice(step, step + 1))[0])
    cells, weights = priority_sample(squares, _SAMPLE_CELLS)
    weights = np.sqrt(weights).astype(blocks.transform.dtype)
    sample = np.empty((blocks.n_steps, len(cells)), weights.dtype)
    for rows in spans(blocks.n_steps, 16):
        sample[rows] = chunk.tile(rows, cells) * weights
    return sample


def _gram_times(sample: Array, weights: Array) -> Array:
    # Weights in float64 would have NumPy copy the whole sample to that type, at every product.
    return (sample @ (weights.T.astype(sample.dtype) @ sample).T).astype(np.float64)


def _start(steps: int, width: int) -> Array:
    """A fixed random block, with the constant vector that the mean of raw data lies along."""
    start = np.random.default_rng(0).standard_normal((steps, width))
    start[:, 0] = 1
    return start
