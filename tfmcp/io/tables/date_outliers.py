"""Telling the stretch of time that a table covers from the stray dates around it."""

import numpy as np

from tfmcp.series import Array

# Rows at the edge are strays only if they are this few, of all rows or in typical days' worth.
_SHARE = 0.01
_TYPICAL_DAYS = 3
# Beyond a gap, strays are this much thinner on the ground than the middle half of the rows.
_THINNER = 50
# Without a gap, they end at a cliff: the next day has this many times the rows of any of them.
_CLIFF = 20
_BUSY_DAY_ROWS = 100


def dense_range(days: Array, rows: Array) -> tuple[int, int]:
    """The first and last of the sorted, distinct `days` once strays at both ends are cut."""
    if len(days) == 1:
        return int(days[0]), int(days[0])
    share = np.cumsum(rows) / rows.sum()
    low, high = np.searchsorted(share, [0.25, 0.75])
    spacing = float(np.median(np.diff(days[low : high + 1]))) if high > low else 1.0
    middle = rows[low : high + 1]
    density = middle.sum() / (days[high] - days[low] + spacing)
    typical = float(np.median(middle))

    def strays(days: Array, rows: Array, most: int) -> int:
        """How many of the first days to cut."""
        cut = np.cumsum(rows)[:most]
        kept = slice(1, most + 1)
        few = cut <= _SHARE * rows.sum()
        gap = np.diff(days)[:most] > 10 * spacing
        thin = cut * _THINNER < density * (days[kept] - days[0])
        cliff = rows[kept] >= np.maximum(
            _CLIFF * np.maximum.accumulate(rows)[:most], max(_BUSY_DAY_ROWS, typical / 10)
        )
        stray = (few & cliff) | ((few | (cut <= _TYPICAL_DAYS * typical)) & gap & thin)
        return int(np.flatnonzero(stray)[-1]) + 1 if stray.any() else 0

    first = strays(days, rows, int(low))
    last = len(days) - 1 - strays(-days[::-1], rows[::-1], len(days) - 1 - int(high))
    return int(days[first]), int(days[last])
