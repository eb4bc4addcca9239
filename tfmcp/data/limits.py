"""Size limits. Readers check them before they allocate, and environment variables change them."""

import math
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from tfmcp.errors import InputError


@dataclass(frozen=True)
class Limit:
    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, "").strip()
        if not text:
            return self.default
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 1 <= number < math.inf:
            raise InputError(
                f"{self.variable} is {text!r}. Set it to a positive number, such as "
                f"{self.default}, or unset it."
            )
        return int(number)

    def check(self, amount: int, subject: str, remedy: str) -> None:
        """Refuse `amount` if it is over the limit. `subject` leads up to the number."""
        if amount > self.value:
            raise InputError(
                f"{subject} {amount:,} {self.unit}, over the limit of {self.value:,}. "
                f"{remedy} To raise the limit, set {self.variable}."
            )


CELLS = Limit("TFMCP_MAX_CELLS", 1_000_000_000, "cells")
DISK_CELLS = Limit("TFMCP_MAX_DISK_CELLS", 100_000_000_000, "cells")
SPARSE_CELLS = Limit("TFMCP_MAX_SPARSE_CELLS", 200_000_000, "non-zero cells")
LABELS = Limit("TFMCP_MAX_LABELS", 200_000, "labels")
STEPS = Limit("TFMCP_MAX_STEPS", 2_000_000, "time steps")
UNPACKED_BYTES = Limit("TFMCP_MAX_UNPACKED_BYTES", 16_000_000_000, "bytes")


def check_shape(sizes: Mapping[Hashable, int] | Mapping[str, int], in_memory: bool = True) -> None:
    """Refuse a series that is too large. `sizes` gives the length of each axis, time first."""
    lengths = _checked_lengths(sizes)
    remedy = "Use fewer dates, a longer period, fewer labels or fewer modes"
    (CELLS if in_memory else DISK_CELLS).check(
        math.prod(lengths),
        f"A series of {' × '.join(f'{size:,}' for size in lengths)} has",
        f"{remedy}, or keep it on disk as .npy or Zarr." if in_memory else f"{remedy}.",
    )


def check_sparse(sizes: Mapping[Hashable, int] | Mapping[str, int], stored: int = 0) -> None:
    """Likewise for a sparse series, which holds only `stored` of its cells."""
    lengths = _checked_lengths(sizes)
    subject = f"A sparse series of {' × '.join(f'{size:,}' for size in lengths)} has"
    remedy = "Use fewer dates, a longer period, fewer labels or fewer modes."
    if math.prod(lengths) >= 2**63:
        raise InputError(f"{subject} too many cells to number. {remedy}")
    for limit in (SPARSE_CELLS, CELLS):
        limit.check(stored, f"{subject} about", remedy)


def _checked_lengths(sizes: Mapping[Hashable, int] | Mapping[str, int]) -> list[int]:
    (_, steps), *modes = ((name, int(size)) for name, size in sizes.items())
    STEPS.check(steps, "The series has", "Use a longer period or a shorter range of dates.")
    for name, size in modes:
        LABELS.check(
            size, f"The mode {name!r} has", "Group its labels, keep the largest, or leave it out."
        )
    return [steps, *(size for _, size in modes)]


def check_unpacked(n_bytes: int, name: str, limit: Limit = UNPACKED_BYTES) -> None:
    """Refuse a compressed file that unpacks to `n_bytes`, if that is too much."""
    limit.check(
        n_bytes, f"{name} unpacks to at least", "Split it, or leave out what you do not need."
    )


def describe_bytes(n_bytes: float) -> str:
    """A size for people, such as "83 MB"."""
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.{1 if n_bytes < 10 * size else 0}f} {unit}"
    return f"{n_bytes:.0f} bytes"
