"""How far from orthogonal a set of loadings is, in the paper's measures."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tfmcp.model import Fit
from tfmcp.moments.algebra import unit_columns
from tfmcp.series import Array


@dataclass(frozen=True)
class Coherence:
    """Zero everywhere for orthogonal loadings. cPCA needs δ < 1, and HOPE every δ_k < 1."""

    cosines: tuple[Array, ...] = field(repr=False)
    """One r × r matrix per mode."""
    theta_k: tuple[float, ...]
    """ϑ_k: the largest cosine between two loadings of a mode."""
    delta_k: tuple[float, ...]
    """δ_k = ‖A_kᵀA_k − I‖."""
    theta: float
    """ϑ: the largest cosine between two whole patterns."""
    delta: float
    """δ = ‖AᵀA − I‖, for whole patterns."""
    delta_bounds: dict[str, float]
    """The upper bounds on δ of the paper's Proposition 1, by formula."""


def coherence(loadings: Sequence[Array] | Fit) -> Coherence:
    """How far from orthogonal the patterns are, in the paper's measures ϑ and δ.

    Parameters
    ----------
    loadings : Fit or sequence of arrays
        A fit, or one d_k × r array for each mode.

    Returns
    -------
    Coherence
        `.theta` is the largest cosine between two whole patterns, and `.delta` is ‖AᵀA − I‖.
        `.theta_k`, `.delta_k` and `.cosines` give them by mode, and `.delta_bounds` has the
        paper's upper bounds on δ. All are zero for orthogonal patterns.

    Examples
    --------
    >>> round(tfmcp.coherence(sim.loadings).delta, 2)
    0.2
    >>> tfmcp.coherence(fit).delta < 1
    True
    """
    loadings = loadings.loadings if isinstance(loadings, Fit) else loadings
    cosines = [a.T @ a for a in map(unit_columns, map(np.asarray, loadings))]
    n_modes, r = len(cosines), len(cosines[0])
    overlaps = np.array(cosines) * (1 - np.eye(r))
    whole = overlaps.prod(axis=0)
    theta_k, theta = np.abs(overlaps).max(axis=(1, 2)), float(np.abs(whole).max())
    delta_k = np.linalg.norm(overlaps, 2, axis=(1, 2))
    bounds = {"min δ_k": delta_k.min(), "(r − 1) ϑ": (r - 1) * theta}
    bounds["(r − 1) ∏ ϑ_k"] = (r - 1) * theta_k.prod()
    if n_modes > 1:
        eta = np.linalg.norm(overlaps, axis=1)
        scale = _mutual_coherence(overlaps, eta) * r ** (1 - n_modes / 2)
        bounds["μ r^(1 − K/2) max ∏ η_jk"] = scale * eta.prod(axis=0).max()
        bounds["μ r^(1 − K/2) ∏ δ_k"] = scale * delta_k.prod()
    return Coherence(
        cosines=tuple(cosines),
        theta_k=tuple(theta_k.tolist()),
        delta_k=tuple(delta_k.tolist()),
        theta=theta,
        delta=float(np.linalg.norm(whole, 2)),
        delta_bounds={formula: float(bound) for formula, bound in bounds.items()},
    )


def _mutual_coherence(overlaps: Array, eta: Array) -> float:
    """μ: the leave-two-out mutual coherence."""
    n_modes, r, _ = overlaps.shape
    ratios = np.sqrt(r) * np.abs(overlaps) / np.where(eta > 0, eta, 1)[:, None, :]
    left_out = [
        np.delete(ratios, pair, axis=0).prod(axis=0).max(axis=0)
        for pair in np.transpose(np.triu_indices(n_modes, 1))
    ]
    return max(1.0, float(np.min(left_out, axis=0).max()))
