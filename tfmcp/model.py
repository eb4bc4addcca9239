"""What goes into a fit (`Settings`) and what comes out (`Fit`)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.moments.algebra import rebuild
from tfmcp.series import Array, modes

Loadings: TypeAlias = tuple[Array, ...]
Scorer: TypeAlias = Callable[["Fit", xr.DataArray], Array]
"""From a fit and new time steps to their factors times the weights."""


@dataclass(frozen=True)
class Settings:
    """Everything that decides a fit, bar the data. `tfmcp.fit` documents each field."""

    r: int
    h: int = 1
    method: str = "hope"
    center: bool = False
    tol: float = 1e-5
    max_iter: int = 500
    seed: int = 0
    pool_lags: int = 0
    floor: float = 0.1
    eigenvalues: Literal["magnitude", "largest"] = "magnitude"
    factors: Literal["least_squares", "projection"] = "least_squares"
    n_starts: int = 200


@dataclass(frozen=True)
class Notice:
    """A caveat about a fit. `message` is plain text, and may quote the names of modes."""

    kind: Literal["not_converged", "floor", "rank", "collapsed", "shared", "missing", "held"]
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model: X_t ≈ mean + Σ_i weights[i] · factors[t, i] · a_i1 ⊗ … ⊗ a_iK."""

    loadings: Loadings
    """One d_k × r array per mode, with unit columns."""
    weights: Array
    """(r,), descending."""
    factors: Array
    """T × r, with mean square one."""
    mean: Array | None
    """d_1 × … × d_K: what `center=True` took out, otherwise None."""
    explained: float
    """1 − ‖X − X̂‖² / ‖X‖², over observed cells. X is the centred series if `center=True`."""
    explained_about_mean: float
    """1 − ‖X − X̂‖² / ‖X − mean‖². Negative when each cell's own mean fits better."""
    converged: bool
    history: Array
    """The largest move of any loading in each sweep, as the sine of an angle."""
    settings: Settings
    notices: tuple[Notice, ...]
    axes: xr.DataArray
    """The series' shape, labels and attributes, without its values. See `axes_of`."""

    def __post_init__(self) -> None:
        for array in (*self.loadings, self.weights, self.factors, self.history, self.mean):
            if array is not None:
                array.setflags(write=False)

    @property
    def r(self) -> int:
        return len(self.weights)

    @property
    def n_iter(self) -> int:
        return len(self.history)

    @property
    def modes(self) -> tuple[str, ...]:
        return modes(self.axes)

    def fitted(self, steps: Any = slice(None)) -> xr.DataArray:
        """The model's values, for all time steps or those at the given positions."""
        positions = np.atleast_1d(np.arange(len(self.factors))[steps])
        values = rebuild(self.loadings, self.factors[positions] * self.weights)
        if self.mean is not None:
            values += self.mean
        return self.axes[positions].copy(data=values)

    def loading_table(self, mode: str | int) -> pd.DataFrame:
        """One mode's loadings, given its name or position: labels down, patterns across."""
        k = mode if isinstance(mode, int) else self.modes.index(mode)
        return self._table(self.loadings[k], axis=k + 1)

    def factor_table(self) -> pd.DataFrame:
        """The factors: time down, patterns across."""
        return self._table(self.factors, axis=0)

    def _table(self, values: Array, axis: int) -> pd.DataFrame:
        return pd.DataFrame(
            values,
            index=self.axes.get_index(self.axes.dims[axis]),
            columns=pd.RangeIndex(1, self.r + 1, name="pattern"),
        )

    def summary(self) -> str:
        """A short report in plain text."""
        shape = " × ".join(f"{size} {dim}" for dim, size in self.axes.sizes.items())
        total = "variation about the mean" if self.settings.center else "total sum of squares"
        lines = [
            f"CP factor model: method {self.settings.method}, r = {self.r}, h = {self.settings.h}",
            f"Series: {shape}" + (" (simulated)" if self.axes.attrs.get("simulated") else ""),
            f"Explained: {self.explained:.1%} of the {total}",
        ]
        if not self.settings.center:
            lines[-1] += f", {self.explained_about_mean:.1%} of the variation about the mean"
        lines.append("Weights: " + ", ".join(f"{weight:.4g}" for weight in self.weights))
        if self.n_iter:
            lines.append(f"Sweeps: {self.n_iter}, last change {self.history[-1]:.1e}")
        lines += [f"Note: {notice.message}" for notice in self.notices]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return (
            f"Fit(method={self.settings.method!r}, r={self.r}, h={self.settings.h}, "
            f"explained={self.explained:.3f}, converged={self.converged})"
        )


def axes_of(series: xr.DataArray) -> xr.DataArray:
    """A stand-in with the labels of `series` that holds no values, so a Fit keeps no data alive."""
    return series.copy(deep=False, data=np.broadcast_to(np.float64(0), series.shape))
