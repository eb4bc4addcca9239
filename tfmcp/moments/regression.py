"""Least-squares scores for given patterns, over the cells that were observed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tfmcp.moments.algebra import khatri_rao, matvec, pattern_gram
from tfmcp.moments.blocks import Blocks
from tfmcp.series import Array

# Even on exact data, a pattern that is not seen at all gets its mean.
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class GapPrior:
    """Draws a score towards its mean at the steps whose gaps hide its pattern.

    Without it, a pattern that sits on an absent place is scaled up from the noise elsewhere.
    Complete steps, gaps that fall evenly and exact data are left alone.
    """

    mean: Array
    """(r,): the mean scores."""
    seen: Array
    """What the average step shows of the patterns: r × r for least squares, (r,) for Poisson."""
    cells: float
    """How many cells the average step has observed."""
    weight: float
    """From 0 for exact data to 1 for noise."""

    def pull(self, seen: Array, cells: Array) -> Array:
        """T × r, from what each step shows of each pattern, as a ratio to the average step."""
        expected = np.minimum(cells / self.cells, 1)[:, None]
        hidden = np.clip(1 - seen / np.maximum(expected, 1e-300), 0, 1)
        return max(self.weight, _LEAST_WEIGHT) * expected * hidden**2


class Regression:
    """The normal equations of X_t ≈ Σ_i score_ti · pattern_i, for every t."""

    def __init__(self, blocks: Blocks, loadings: tuple[Array, ...]) -> None:
        self._rcond = max(1e-12, 10 * blocks.eps)
        self._decomposed: tuple[Array, Array, Array] | None = None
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
            values, (first, run) = np.where(seen, values, 0), _runs(seen)
            cells = np.count_nonzero(seen[first], axis=1)[run]
            grams = (seen[first].astype(values.dtype) @ squares)[run]
            return np.column_stack([cells, np.vecdot(values, values), values @ patterns, grams])

        sums = blocks.read_as(fill=None).per_step(normal_equations).astype(np.float64)
        self._cells, self._squares, self._products = sums[:, 0], sums[:, 1], sums[:, 2 : 2 + r]
        self._grams = np.empty((len(sums), r, r))
        self._grams[:, pairs[0], pairs[1]] = self._grams[:, pairs[1], pairs[0]] = sums[:, 2 + r :]

    @cached_property
    def prior(self) -> GapPrior | None:
        """As these time steps suggest it. None if they have no gaps."""
        if self._grams.ndim == 2 or not (used := self._cells > 0).any():
            return None
        seen = self._grams[used].mean(axis=0)
        mean = self._inverse(seen) @ self._products[used].mean(axis=0)
        directions, shown = self._directions(seen)
        along = matvec(directions.mT, self._products)
        explained = np.sum(along**2 / np.where(shown > self._rcond, shown, np.inf))
        residual = max(self._squares.sum() - explained, 0)
        steady = self.explained_squares(np.broadcast_to(mean, self._products.shape))
        weight = residual / max(self._squares.sum() - steady, residual, 1e-300)
        return GapPrior(mean, seen, float(self._cells[used].mean()), float(weight))

    def scores(self) -> Array:
        """T × r. A time step with nothing observed gets a straight line between its neighbours."""
        if self._grams.ndim == 3 and (self._grams == self._grams[0]).all():
            # No step hides more than another, so the prior would not pull.
            return self._products @ self._inverse(self._grams[0])
        return self.scores_under(self.prior)

    def scores_under(self, prior: GapPrior | None) -> Array:
        if self._grams.ndim == 2:
            return self._least_squares()
        if prior is None:
            return interpolated(self._least_squares(), self._cells > 0)
        directions, seen = self._directions(prior.seen)
        left = matvec(directions.mT, self._products - self._grams @ prior.mean)
        held = np.where(seen > self._rcond, seen + prior.pull(seen, self._cells), np.inf)
        return interpolated(prior.mean + matvec(directions, left / held), self._cells > 0)

    def explained_squares(self, scores: Array) -> float:
        """‖X‖² − ‖X − X̂‖², for any scores."""
        return float(np.sum(scores * (2 * self._products - matvec(self._grams, scores))))

    def _directions(self, usual: Array) -> tuple[Array, Array]:
        """For each step, the mixtures of patterns that it shows apart, and how much of each, as a
        ratio to the `usual` step."""
        if self._decomposed is None or self._decomposed[0] is not usual:
            sizes, axes = np.linalg.eigh(usual)
            kept = sizes > self._rcond * sizes[-1]
            whitening = axes[:, kept] / np.sqrt(sizes[kept])
            first, run = _runs(self._grams.reshape(len(self._grams), -1))
            seen, turns = np.linalg.eigh(whitening.T @ self._grams[first] @ whitening)
            self._decomposed = usual, (whitening @ turns)[run], np.maximum(seen, 0)[run]
        return self._decomposed[1:]

    def _least_squares(self) -> Array:
        return matvec(self._inverse(self._grams), self._products)

    def _inverse(self, grams: Array) -> Array:
        return np.linalg.pinv(grams, rcond=self._rcond, hermitian=True)


def _runs(rows: Array) -> tuple[Array, Array]:
    """The first of each run of equal rows, and each row's run. Gaps tend to last, as land does."""
    is_first = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    return np.flatnonzero(is_first), is_first.cumsum() - 1


def interpolated(scores: Array, seen: Array) -> Array:
    """With straight lines through the time steps that are not `seen`."""
    if seen.all() or not seen.any():
        return scores
    steps = np.arange(len(scores))
    return np.column_stack([np.interp(steps, steps[seen], s[seen]) for s in scores.T])


def refilled(blocks: Blocks, loadings: tuple[Array, ...]) -> Blocks:
    """The series with the model's values in its gaps, if it has any."""
    if blocks.transform.fill is None:
        return blocks
    return blocks.filled_with(Regression(blocks, loadings).scores(), khatri_rao(loadings).T)
