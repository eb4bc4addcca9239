"""Least-squares scores for given patterns, over the cells that were observed."""

import numpy as np

from tfmcp.moments.algebra import khatri_rao, matvec, pattern_gram
from tfmcp.moments.blocks import Blocks
from tfmcp.series import Array


class Regression:
    """The normal equations of X_t ≈ Σ_i score_ti · pattern_i, for every t."""

    def __init__(self, blocks: Blocks, loadings: tuple[Array, ...]) -> None:
        self._rcond = max(1e-12, 10 * blocks.eps)
        if blocks.transform.fill is None:
            self._products, self._grams = blocks.scores(loadings), pattern_gram(loadings)
            return
        patterns = khatri_rao(loadings).astype(blocks.transform.dtype)
        r = patterns.shape[1]
        pairs = np.triu_indices(r)
        squares = patterns[:, pairs[0]] * patterns[:, pairs[1]]

        def normal_equations(tensors: Array, _: slice) -> Array:
            values = tensors.reshape(len(tensors), -1)
            seen = ~np.isnan(values)
            return np.hstack(
                [np.where(seen, values, 0) @ patterns, seen.astype(values.dtype) @ squares]
            )

        sums = blocks.read_as(fill=None).per_step(normal_equations).astype(np.float64)
        self._products, self._grams = sums[:, :r], np.empty((len(sums), r, r))
        self._grams[:, pairs[0], pairs[1]] = self._grams[:, pairs[1], pairs[0]] = sums[:, r:]

    def scores(self) -> Array:
        """T × r. A time step with nothing observed gets a straight line between its neighbours."""
        inverse = np.linalg.pinv(self._grams, rcond=self._rcond, hermitian=True)
        scores = matvec(inverse, self._products)
        if self._grams.ndim == 3:
            return interpolated(scores, self._grams.any(axis=(1, 2)))
        return scores

    def explained_squares(self, scores: Array) -> float:
        """‖X‖² − ‖X − X̂‖², for any scores."""
        return float(np.sum(scores * (2 * self._products - matvec(self._grams, scores))))


def interpolated(scores: Array, seen: Array) -> Array:
    """With straight lines through the time steps that are not `seen`."""
    if seen.all() or not seen.any():
        return scores
    steps = np.arange(len(scores))
    return np.column_stack([np.interp(steps, steps[seen], s[seen]) for s in scores.T])


def refilled(blocks: Blocks, loadings: tuple[Array, ...]) -> Blocks:
    """The series with the model's values in its gaps."""
    return blocks.filled_with(Regression(blocks, loadings).scores(), khatri_rao(loadings).T)
