"""Series with known truth, in the design of the paper's simulations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tfmcp.data.limits import check_shape
from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_whole_number
from tfmcp.measures.coherence import coherence
from tfmcp.model import Loadings
from tfmcp.moments.algebra import rebuild, unit_columns
from tfmcp.series import Array, as_series


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """series[t] = Σ_i weights[i] · factors[t, i] · a_i1 ⊗ … ⊗ a_iK + noise."""

    series: xr.DataArray
    loadings: Loadings
    """One d_k × r array per mode, with unit columns."""
    factors: Array
    """T × r autoregressions with unit innovations. As in the paper, they are not normalised."""
    weights: Array
    delta: float
    """The realised coherence δ, which for r > 2 is not quite the one asked for."""
    signal_to_noise: float
    """‖signal‖² / ‖noise‖²."""
    psi: float

    def __repr__(self) -> str:
        return (
            f"Simulation(shape={self.series.shape}, r={len(self.weights)}, delta={self.delta:.3g})"
        )


def simulate(
    dims: Sequence[int] = (40, 40),
    T: int = 400,
    r: int = 3,
    *,
    w: float | Sequence[float] = 8.0,
    delta: float = 0.2,
    ar: float | Sequence[float] | None = None,
    psi: float = 0.1,
    seed: int = 0,
) -> Simulation:
    """Simulate a series with known patterns, in the design of the paper's experiments.

    Parameters
    ----------
    dims : sequence of int
        The number of labels in each mode.
    T : int
        The number of time steps.
    r : int
        The number of patterns.
    w : float or sequence of float
        The strength of every pattern, or of each. 0 gives pure noise.
    delta : float
        The coherence, from 0 (orthogonal patterns) to under 1.
    ar : float or sequence of float, optional
        The factors' AR(1) coefficients. By default they are evenly spaced from 0.8 down to 0.6.
    psi : float
        The correlation of the noise between any two labels of a mode.
    seed : int
        The same seed gives the same series.

    Returns
    -------
    Simulation
        The `.series`, with its true `.loadings`, `.factors` and `.weights`, the realised `.delta`
        and the `.signal_to_noise` ratio.

    Examples
    --------
    >>> sim = tfmcp.simulate((12, 10), T=200, r=2)
    >>> sim.series.shape
    (200, 12, 10)
    """
    dims = tuple(np.atleast_1d(dims).tolist())
    _check(dims, T, r, delta, psi, seed)
    weights = _one_each("w", w, r)
    coefficients = np.linspace(0.8, 0.6, r) if ar is None else _one_each("ar", ar, r)
    if np.abs(coefficients).max() >= 1:
        raise InputError(f"AR coefficients must lie strictly between −1 and 1, not {ar!r}.")
    if weights.min() < 0:
        raise InputError(f"The signal strength w cannot be negative, but it is {w!r}.")

    # Separate streams, so that changing one setting leaves the other draws as they were.
    for_loadings, for_factors, for_noise = np.random.default_rng(seed).spawn(3)
    loadings = tuple(_loading(for_loadings, d, r, delta, len(dims)) for d in dims)
    factors = _autoregressions(for_factors, coefficients, T)
    values = _noise(for_noise, (T, *dims), psi)
    signal = rebuild(loadings, factors * weights)
    ratio = float(np.vdot(signal, signal) / np.vdot(values, values))
    values += signal
    series = as_series(values).assign_attrs(title="Simulated series", simulated=1)
    return Simulation(series, loadings, factors, weights, coherence(loadings).delta, ratio, psi)


def _check(dims: tuple[int, ...], T: int, r: int, delta: float, psi: float, seed: int) -> None:
    check_whole_number("The length T", T, 1)
    check_whole_number("The number of factors r", r, 1)
    check_whole_number("The seed", seed, 0)
    if not dims:
        raise InputError("Give at least one dimension, as in dims=(40, 40).")
    for d in dims:
        check_whole_number(f"With r = {r} orthogonal directions to draw, each dimension", d, r)
    for name, value in (("The coherence delta", delta), ("The noise correlation psi", psi)):
        if not 0 <= value < 1:
            raise InputError(f"{name} must be at least 0 and below 1, not {value!r}.")
    check_shape({"time": T} | {f"mode_{k}": d for k, d in enumerate(dims, start=1)})


def _one_each(name: str, value: float | Sequence[float], r: int) -> Array:
    values = np.asarray(value, dtype=np.float64)
    if values.shape not in ((), (r,)) or not np.isfinite(values).all():
        raise InputError(f"{name} must be one finite number or r = {r} of them, not {value!r}.")
    return np.broadcast_to(values, r).copy()


def _loading(random: np.random.Generator, d: int, r: int, delta: float, n_modes: int) -> Array:
    """Orthonormal columns, then all but the first tilted towards it."""
    basis = np.linalg.qr(random.standard_normal((r, d)).T)[0]
    if delta > 0 and r > 1:
        tilt = math.sqrt((delta / (r - 1)) ** (-2 / n_modes) - 1)
        basis[:, 1:] = unit_columns(basis[:, :1] + tilt * basis[:, 1:])
    return basis


def _autoregressions(random: np.random.Generator, coefficients: Array, T: int) -> Array:
    factors = random.standard_normal((T, len(coefficients)))
    factors[0] /= np.sqrt(1 - coefficients**2)  # stationary from the first step
    for t in range(1, T):
        factors[t] += coefficients * factors[t - 1]
    return factors


def _noise(random: np.random.Generator, shape: tuple[int, ...], psi: float) -> Array:
    """White in time. Ψ^½ scales a fibre's mean by √(1 − ψ + dψ) and the rest by √(1 − ψ)."""
    noise = random.standard_normal(shape)
    if psi > 0:
        for axis, d in enumerate(shape[1:], start=1):
            noise += (math.sqrt(1 + d * psi / (1 - psi)) - 1) * noise.mean(axis, keepdims=True)
        noise *= (1 - psi) ** ((len(shape) - 1) / 2)
    return noise
