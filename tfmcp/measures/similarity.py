"""How alike the patterns of two fits are, when some of them may have no counterpart.

`matching` pairs patterns so as to make the worst pair as good as it can be, which suits an error
measure. Here a close pair must never be given up for the sake of a hopeless one.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from tfmcp.data.labels import label_key
from tfmcp.errors import InputError
from tfmcp.model import Fit, Loadings
from tfmcp.moments.algebra import unit_columns
from tfmcp.series import Array, modes

SAME = 0.95
"""From this similarity on, two patterns look the same on a chart."""
ALIKE = 0.85
"""From this similarity on, they tell the same story."""


def loadings_on(axes: xr.DataArray, fit: Fit) -> Loadings:
    """The loadings of `fit` on the labels of `axes`, with NaN for a label that it never saw."""
    if axes.ndim != fit.axes.ndim:
        raise InputError(
            f"One fit has the modes {', '.join(modes(axes))} and the other "
            f"{', '.join(fit.modes)}. Compare fits of the same kind of series."
        )
    # Modes pair up by name if both series use the same names, and otherwise by position.
    own = modes(axes) if set(modes(axes)) == set(fit.modes) else fit.modes
    has_gaps = any(notice.kind == "missing" for notice in fit.notices)
    moved = []
    for wanted, mode in zip(modes(axes), own, strict=True):
        loading = fit.loadings[fit.modes.index(mode)]
        if has_gaps:
            loading = np.where(loading.any(axis=1, keepdims=True), loading, np.nan)
        if not axes.get_index(wanted).equals(fit.axes.get_index(mode)):
            rows = {label_key(label): i for i, label in enumerate(fit.axes[mode].values)}
            found = np.array([rows.get(label_key(label), -1) for label in axes[wanted].values])
            if found.max() < 0:
                raise InputError(
                    f"The two fits have no {wanted} in common. Compare fits of series with the "
                    "same labels."
                )
            loading = np.where(found[:, None] < 0, np.nan, loading[found])
        moved.append(loading)
    return tuple(moved)


def mode_cosines(first: Sequence[Array], second: Sequence[Array]) -> Array:
    """K × r_1 × r_2: signed cosines between the loadings of each mode, over labels without NaN."""
    cosines = []
    for a, b in zip(first, second, strict=True):
        shared = ~(np.isnan(a).any(axis=1) | np.isnan(b).any(axis=1))
        cosines.append(unit_columns(a[shared]).T @ unit_columns(b[shared]))
    return np.clip(cosines, -1, 1)


def fit_cosines(first: Fit, second: Fit) -> Array:
    """`mode_cosines` over the labels that both fits saw."""
    return mode_cosines(loadings_on(first.axes, first), loadings_on(first.axes, second))


def similarity(cosines: Array) -> Array:
    """From 0 to 1: the cosine in the mode where two patterns agree least, whatever its sign."""
    return np.abs(cosines).min(axis=0)


def closest_pairs(similarities: Array) -> tuple[Array, Array]:
    """Rows, ascending, and their columns: as many pairs as the shorter side allows."""
    from scipy.optimize import linear_sum_assignment

    # The power makes one close pair count for more than two loose ones.
    return linear_sum_assignment(similarities**8, maximize=True)
