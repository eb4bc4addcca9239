"""How alike the patterns of two fits are, when some of them may have no counterpart.

`matching` pairs patterns so as to make the worst pair as good as it can be, which suits an error
measure. Here a close pair must never be given up for the sake of a hopeless one.
"""

from collections.abc import Sequence

import numpy as np

from tfmcp.moments.algebra import unit_columns
from tfmcp.series import Array

SAME = 0.95
"""From this similarity on, two patterns look the same on a chart."""
ALIKE = 0.85
"""From this similarity on, they tell the same story."""


def mode_cosines(first: Sequence[Array], second: Sequence[Array]) -> Array:
    """K × r_1 × r_2: the signed cosine between every two loadings of each mode."""
    cosines = [unit_columns(a).T @ unit_columns(b) for a, b in zip(first, second, strict=True)]
    return np.clip(cosines, -1, 1)


def similarity(cosines: Array) -> Array:
    """From 0 to 1: the cosine in the mode where two patterns agree least, whatever its sign."""
    return np.abs(cosines).min(axis=0)


def closest_pairs(similarities: Array) -> tuple[Array, Array]:
    """Rows, ascending, and their columns: as many pairs as the shorter side allows."""
    from scipy.optimize import linear_sum_assignment

    # The power makes one close pair count for more than two loose ones.
    return linear_sum_assignment(similarities**8, maximize=True)
