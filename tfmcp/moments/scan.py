"""The first look at a series: its means, its size, its gaps, and whether it can be used."""

from dataclasses import dataclass

import numpy as np

from tfmcp.errors import InputError, LargeStepError
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.time_chunk import TimeChunk
from tfmcp.series import Array

# Inside this range of sums of squares, no product overflows or underflows even in float32.
_SAFE_RANGE = (1e-12, 1e24)
# With less variation than this, ‖X‖² − T‖mean‖² has too few digits left in float32.
LEAST_VARIATION = 1e-3


@dataclass(frozen=True)
class Scan:
    """Sums over observed cells, in working units (the data divided by `unit`)."""

    unit: float
    cell_means: Array | None
    """`mean`, or None for a sparse series with large time steps."""
    sum_of_squares: float
    variation: float
    """The sum of squares about `mean`."""
    observations: Array | None
    """(d,) counts, or None when nothing is missing."""

    @property
    def mean(self) -> Array:
        """(d,), zero where a cell is never observed."""
        if self.cell_means is None:
            raise LargeStepError
        return self.cell_means


def scan(blocks: Blocks) -> Scan:
    quick = blocks.read_as(dtype=np.float32) if blocks.is_large else blocks
    # One cheap pass settles ordinary data. NaN, infinity and overflow all fail the range check.
    totals = quick.total(_sums_and_squares)
    mean, squares = totals[:-1] / blocks.n_steps, float(totals[-1])
    if _SAFE_RANGE[0] < squares < _SAFE_RANGE[1]:
        variation = squares - blocks.n_steps * float(mean @ mean)
        if variation > LEAST_VARIATION * squares:
            return Scan(1.0, mean, squares, variation, None)
    return _careful_scan(blocks)


def _sums_and_squares(chunk: TimeChunk) -> Array:
    totals = np.zeros(chunk.values.shape[1] + 1)
    with np.errstate(all="ignore"):
        for _, columns, tile in chunk.operands():
            totals[:-1][columns] += np.ones(len(tile), tile.dtype) @ tile
            totals[-1] += np.vecdot(tile, tile).sum(dtype=np.float64)
    return totals


def _careful_scan(blocks: Blocks) -> Scan:
    peaks = blocks.per_step(lambda x, _: np.fmax.reduce(np.abs(x).reshape(len(x), -1), axis=1))
    check_peaks(peaks)
    peak = float(np.nanmax(peaks))
    # A power of two changes no digit.
    unit = 1.0 if 1e-4 < peak < 1e6 else float(np.ldexp(1.0, np.frexp(peak)[1] - 1))
    blocks = blocks.read_as(unit=unit)
    sums, counts = blocks.summed(
        lambda x, _: np.stack([np.nansum(x, axis=0), np.sum(~np.isnan(x), axis=0)])
    ).reshape(2, -1)
    mean = sums / np.maximum(counts, 1)
    variation = float(blocks.read_as(offset=mean).summed(lambda x, _: np.nansum(x * x)))
    complete = counts.min() == blocks.n_steps
    return Scan(
        unit, mean, variation + float(counts @ mean**2), variation, None if complete else counts
    )


def check_peaks(peaks: Array) -> None:
    if np.isinf(peaks).any():
        raise InputError(
            f"The series holds infinite values, first at time step {np.isinf(peaks).argmax()} "
            "(counting from 0). Replace them with NaN to treat them as missing."
        )
    if np.isnan(peaks).all():
        raise InputError("Every value is missing (NaN). Check the variable or column you chose.")
    if np.nanmax(peaks) == 0:
        raise InputError(
            "The data are all zero, so there is no pattern to find. Check the variable, the dates "
            "and the labels you chose."
        )
