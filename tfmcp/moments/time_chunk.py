"""A run of time steps as stored, handed out as cache-sized tiles of working numbers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tfmcp.series import Array

# Half of a typical L2 cache: a converted tile is multiplied before it is evicted.
TILE_BYTES = 1 << 20
_TILE_STEPS = 256
_ALL = slice(None)


@dataclass(frozen=True)
class ValueTransform:
    """How stored values become working numbers: (value / unit − offset), with gaps filled."""

    dtype: type[np.floating] = np.float64
    unit: float = 1.0
    offset: Array | None = None
    """(d,), in working units."""
    fill: tuple[Array, Array] | None = None
    """T × n scores and n × d patterns, whose product stands in for NaN."""
    held: Array | None = None
    """(d,): a fixed value for the gaps of each cell, or NaN where they follow the fill."""

    def is_identity_for(self, values: Array) -> bool:
        unchanged = self.unit == 1 and self.offset is None and self.fill is None
        return unchanged and values.dtype == self.dtype


@dataclass(frozen=True)
class TimeChunk:
    values: Array
    """steps × d, in the stored type."""
    start: int
    transform: ValueTransform

    @property
    def steps(self) -> slice:
        """Where the time chunk lies in the whole series."""
        return slice(self.start, self.start + len(self.values))

    def tile(self, rows: slice, columns: slice | Array = _ALL) -> Array:
        """Working numbers. They may be a view of the user's data, so never write to them."""
        stored, transform = self.values[rows, columns], self.transform
        if transform.is_identity_for(stored):
            return stored
        tile = stored
        if transform.unit != 1:
            tile = np.divide(tile, transform.unit, dtype=np.float64)
        if transform.offset is not None:
            # Subtract before rounding to float32, which would lose small changes on a large mean.
            tile = tile - transform.offset[columns]
        tile = tile.astype(transform.dtype, copy=tile is stored)
        if transform.fill is not None:
            scores, patterns = transform.fill
            fill = scores[self.steps][rows] @ patterns[:, columns]
            if (held := transform.held) is not None:
                np.copyto(fill, held[columns], where=~np.isnan(held[columns]))
            np.copyto(tile, fill, where=np.isnan(tile))
        return tile

    def whole_steps(self, spread: float = 1.0) -> Iterator[tuple[slice, Array]]:
        """Tiles of complete time steps; smaller if the work on one is `spread` times its size."""
        count = max(1, int(self._tile_cells / max(spread, 1) / self.values.shape[1]))
        for rows in spans(len(self.values), count):
            yield rows, self.tile(rows)

    def rectangles(self) -> Iterator[tuple[slice, slice, Array]]:
        """Tiles of many steps by some cells, the shape that suits a matrix product."""
        n_steps, n_cells = self.values.shape
        for columns in spans(n_cells, self._tile_cells // min(n_steps, _TILE_STEPS)):
            for rows in spans(n_steps, _TILE_STEPS):
                yield rows, columns, self.tile(rows, columns)

    @property
    def _tile_cells(self) -> int:
        return TILE_BYTES // np.dtype(self.transform.dtype).itemsize


def spans(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
