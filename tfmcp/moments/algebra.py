"""Small tensor algebra that needs no data."""

from collections.abc import Sequence

import numpy as np

from tfmcp.series import Array


def khatri_rao(matrices: Sequence[Array]) -> Array:
    """Column i is the flattened outer product of every matrix's column i, in C order."""
    product = matrices[0]
    for matrix in matrices[1:]:
        product = (product[:, None, :] * matrix[None, :, :]).reshape(-1, matrix.shape[1])
    return product


def rebuild(loadings: Sequence[Array], scores: Array) -> Array:
    """The T × d_1 × … × d_K series Σ_i scores[t, i] · a_i1 ⊗ … ⊗ a_iK."""
    return (scores @ khatri_rao(loadings).T).reshape(len(scores), *(len(a) for a in loadings))


def pattern_gram(loadings: Sequence[Array]) -> Array:
    """The r × r inner products of whole patterns: the product of each mode's Gram matrix."""
    return np.prod([a.T @ a for a in loadings], axis=0)


def unit_columns(matrix: Array) -> Array:
    """Columns scaled to length one. A zero column stays zero."""
    lengths = np.linalg.norm(matrix, axis=0)
    return matrix / np.where(lengths > 0, lengths, 1)


def sines(first: Array, second: Array) -> Array:
    """‖aaᵀ − bbᵀ‖ for each pair of unit columns: the sine of their angle."""
    # √(1 − cos²) cannot resolve angles below 1e-8; the length of the rejection can.
    return np.linalg.norm(first - second * np.sum(first * second, axis=0), axis=0)
