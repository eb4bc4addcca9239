"""The EM sweep of Poisson CP, with momentum on the logarithms of the model."""

import numpy as np

from tfmcp.moments.poisson import Counts
from tfmcp.series import Array

# No entry falls below this share of its label's total: from zero it could never grow again.
LEAST_SHARE = 1e-8
_LONGEST_LEAP = 1.0
_EACH_MODEL = (-2, -1)


class Ascent:
    """Raises the likelihood of `counts` from `model`, one read of the data a sweep.

    On `SmallCounts`, `model` may be a stack of models, each of which goes its own way.
    """

    def __init__(self, counts: Counts, model: Array, *, fixed_shares: bool = False) -> None:
        self.counts, self.model = counts, model
        self._layout, self._fixed_shares = counts.layout, fixed_shares
        self._before = self._ahead = model
        self._age = self._gains = np.zeros(1)

    def sweep(self) -> None:
        layout, before, ahead = self._layout, self.model, self._ahead
        allocated = self.counts.allocated(ahead)
        modes = np.s_[..., layout.shape[0] :]
        sizes = allocated[..., layout.axes[0]].sum(axis=-1, keepdims=True)
        shares = sizes / (sizes.sum(axis=-2, keepdims=True) + 1e-300) + 1e-9
        least = LEAST_SHARE * shares * allocated.sum(axis=-2, keepdims=True)
        after = layout.normalised(np.maximum(allocated, least))
        if self._fixed_shares:
            after[modes] = before[modes]
        step = np.log((after + 1e-300) / (before + 1e-300))
        gradient = after - ahead
        gradient[modes] *= sizes
        self._gains = 2 * (gradient * step).sum(axis=_EACH_MODEL, keepdims=True)
        self._age = (self._age + 1) * (self._gains > 0)
        leap = (step * (self._age / (self._age + 3))).clip(-_LONGEST_LEAP, _LONGEST_LEAP)
        self._before, self.model = before, after
        self._ahead = layout.normalised(after * np.exp(leap))

    def run(self, sweeps: int, tol: float = 0) -> Array:
        """The model after that many sweeps, or once it has momentum and moves by under `tol`."""
        for _ in range(sweeps):
            self.sweep()
            if tol and self._age.min() > 3 and self.change <= tol:
                break
        return self.model

    @property
    def gain(self) -> float:
        """About how far the last sweep changed the deviance."""
        return abs(self._gains.item())

    @property
    def change(self) -> float:
        """The last sweep's largest move of a loading or a factor, as the sine of an angle."""
        old, new = (
            a / (np.sqrt(self._layout.sums(a * a)) + 1e-300) for a in (self._before, self.model)
        )
        return float(np.sqrt(self._layout.sums((new - old) ** 2).max()))
