"""The EM sweep of Poisson CP, with momentum on the logarithms of the model."""

import numpy as np

from tfmcp.moments.poisson import Counts
from tfmcp.series import Array

# No entry falls below this share of its label's total: from zero it could never grow again.
LEAST_SHARE = 1e-8
_LONGEST_LEAP = 1.0


class Ascent:
    """Raises the likelihood of `counts` from `model`, one read of the data a sweep."""

    def __init__(self, counts: Counts, model: Array, *, fixed_shares: bool = False) -> None:
        self.counts, self.model = counts, model
        self._layout, self._fixed_shares = counts.layout, fixed_shares
        self._ahead, self._age = model, 0
        self.gain = np.inf
        """About how far the last sweep lowered the deviance."""

    def sweep(self) -> float:
        """Returns the largest move of a loading or a factor, as the sine of an angle."""
        layout, before, ahead = self._layout, self.model, self._ahead
        allocated = self.counts.allocated(ahead)
        time = layout.axes[0]
        sizes = allocated[:, time].sum(axis=1, keepdims=True)
        after = layout.normalised(np.maximum(allocated, _least(allocated, sizes)))
        if self._fixed_shares:
            after[:, time.stop :] = before[:, time.stop :]
        step = np.log((after + 1e-300) / (before + 1e-300))
        gradient = after - ahead
        gradient[:, time.stop :] *= sizes
        self.gain = 2 * float(np.vdot(gradient, step))
        self._age = self._age + 1 if self.gain > 0 else 0
        leap = np.clip(step * (self._age / (self._age + 3)), -_LONGEST_LEAP, _LONGEST_LEAP)
        self.model, self._ahead = after, layout.normalised(after * np.exp(leap))
        return self._moved(before, after)

    def run(self, sweeps: int, tol: float) -> "Ascent":
        for _ in range(sweeps):
            if self.sweep() <= tol and self.has_momentum:
                break
        return self

    @property
    def has_momentum(self) -> bool:
        return self._age > 3

    def _moved(self, before: Array, after: Array) -> float:
        starts, shape = self._layout.starts, self._layout.shape
        old, new = (
            a / np.repeat(np.sqrt(np.add.reduceat(a * a, starts, axis=1)) + 1e-300, shape, axis=1)
            for a in (before, after)
        )
        return float(np.sqrt(np.add.reduceat((new - old) ** 2, starts, axis=1).max()))


def _least(allocated: Array, sizes: Array) -> Array:
    return (
        (LEAST_SHARE / max(sizes.sum(), 1e-300))
        * (sizes + 1e-9 * sizes.sum())
        * allocated.sum(axis=0)
    )
