"""What the model predicts for a design, to set beside what is measured."""

import math
from dataclasses import replace

import numpy as np

from tfmcp.estimators.cpca import main_directions
from tfmcp.measures.matching import loading_error
from tfmcp.moments.algebra import khatri_rao
from tfmcp.series import Array
from tfmcp.simulation.design import Design


def lagged_strengths(design: Design) -> Array:
    """λ_i = w² E[f_{t−h} f_t], for autoregressions with unit innovations."""
    ar = np.array(design.ar)
    return design.w**2 * ar**design.h / (1 - ar**2)


def cpca_bias(design: Design) -> float:
    """cPCA's error on the exact autocovariance Σ λ_i a_i a_iᵀ, that is, on an endless series."""
    # The angles between the generator's loadings, and so the bias, are the same for every seed.
    truth = replace(design, T=design.h + design.r + 2).draw(0).loadings
    basis, triangle = np.linalg.qr(khatri_rao(truth))
    vectors = basis @ np.linalg.eigh(triangle * lagged_strengths(design) @ triangle.T)[1]
    return loading_error(main_directions(vectors.T.reshape(-1, *design.dims)), truth)


def hope_rate(design: Design) -> float:
    """The paper's bound on HOPE's error, without its constant: (σ²/λ + σ/√λ) √(d / T)."""
    noise_variance = (1 + (design.d - 1) * design.psi) ** design.modes
    ratio = noise_variance / np.abs(lagged_strengths(design)).min()
    return (ratio + math.sqrt(ratio)) * math.sqrt(design.d / design.T)
