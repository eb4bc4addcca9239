"""Smaller copies of a series, in which labels that behave alike are summed. Starts race on them.

A sum of Poisson counts is Poisson, and a sum of labels of a CP model is a CP model, so a copy has
the same patterns, at a fraction of the cost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tfmcp.moments.poisson import Counts, SmallCounts, margins, profile
from tfmcp.series import Array

_FEATURES = 256
_LLOYD_ROUNDS = 5
_DIRECTIONS, _POWER_ROUNDS = 16, 3
# The sizes of the copies, in cells.
_FINE_CELLS, _MOST_FINE_CELLS, _COARSE_CELLS = 400_000, 1_500_000, 50_000
_FEWEST_STEPS, _MOST_STEPS = 8, 128
# Past this size of a step, a sparse series has its labels merged before it is spelt out.
_SPELT_OUT_CELLS = 200_000


@dataclass(frozen=True)
class Merged:
    counts: SmallCounts
    group: Array
    """(L,): for each label of the finer series, the position of its group in the coarser model."""
    part: Array
    """(L,): the label's share of its group's total."""

    def spread(self, model: Array) -> Array:
        """A model of the coarser series as one of the finer."""
        return np.ascontiguousarray(model[..., self.group] * self.part)

    def gathered(self, model: Array) -> Array:
        size = sum(self.counts.layout.shape)
        return np.array([np.bincount(self.group, row, size) for row in model])

    def then(self, coarser: "Merged") -> "Merged":
        """Both mergers as one."""
        return Merged(
            coarser.counts, coarser.group[self.group], self.part * coarser.part[self.group]
        )


def merge_steps(counts: Counts, size: int) -> Merged:
    n_labels = sum(counts.layout.shape[1:])
    profiles = counts.step_margins(_projection(n_labels))
    groups = clusters(profiles, size)
    merged = counts.merged(groups)
    group = np.concatenate([groups, groups.max() + 1 + np.arange(n_labels)])
    return Merged(
        merged, group, np.concatenate([_parts(groups, profiles[:, 0]), np.ones(n_labels)])
    )


def merge_labels(table: SmallCounts, size: int) -> Merged:
    """At most `size` groups along every axis."""
    group, part, at, merged = [], [], 0, table
    for axis, length in enumerate(table.layout.shape):
        totals = np.hstack(margins(np.moveaxis(table.values, axis, 0)))
        profiles = profile(totals, _projection(totals.shape[1]))
        groups = clusters(profiles, size)
        if length > size:
            merged = merged.merged(groups, axis)
        group.append(at + groups)
        part.append(_parts(groups, profiles[:, 0]))
        at += groups.max() + 1
    return Merged(merged, np.concatenate(group), np.concatenate(part))


def merge_sparse(counts: Any, sizes: Sequence[int]) -> Merged:
    """At most `sizes` groups along the axes of `SparseCounts`.

    Pairs of modes are too large to tabulate, so labels are placed by correspondence analysis: a
    few rounds of moving each label to the mean place of the labels that it occurs with.
    """
    layout = counts.layout
    totals = counts.allocated(np.ones((1, sum(layout.shape)))).T
    roots = np.sqrt(np.where(totals > 0, totals, np.inf))
    moved = np.random.default_rng(0).standard_normal((len(totals), _DIRECTIONS))
    for _ in range(_POWER_ROUNDS):
        places = np.linalg.qr(moved)[0] / roots
        moved = (counts.partners(places) - totals * places) / roots
    profiles = np.hstack([totals, moved / roots * np.sqrt(totals.sum())])
    groups = [clusters(profiles[axis], n) for axis, n in zip(layout.axes, sizes, strict=True)]
    merged = counts.grouped(groups)
    group = np.concatenate([at + g for at, g in zip(merged.layout.starts, groups, strict=True)])
    return Merged(merged, group, _parts(group, totals[:, 0]))


def _projection(n: int) -> Array | None:
    return None if n <= _FEATURES else np.random.default_rng(0).standard_normal((n, _FEATURES // 2))


def _parts(groups: Array, totals: Array) -> Array:
    return totals / np.maximum(np.bincount(groups, totals), 1e-300)[groups]


def clusters(profiles: Array, count: int) -> Array:
    """A group for each row, by k-means weighted by the first column. Nothing in it is random:
    the most scattered group is cut across its main direction until there are enough."""
    if len(profiles) <= count:
        return np.arange(len(profiles))
    weights, points = profiles[:, 0] / profiles[:, 0].sum(), profiles[:, 1:]
    groups = np.zeros(len(points), int)
    cuts = [_cut(points, weights)]
    while len(cuts) < count:
        widest = max(range(len(cuts)), key=lambda g: cuts[g][0])
        if cuts[widest][0] <= 1e-12:
            break
        groups[np.flatnonzero(groups == widest)[cuts[widest][1]]] = len(cuts)
        cuts[widest], new = (
            _cut(points[groups == g], weights[groups == g]) for g in (widest, len(cuts))
        )
        cuts.append(new)
    for _ in range(_LLOYD_ROUNDS):
        members = (groups == np.unique(groups)[:, None]) * weights
        centres = members @ points / np.maximum(members.sum(axis=1, keepdims=True), 1e-300)
        groups = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
    return np.unique(groups, return_inverse=True)[1]


def _cut(points: Array, weights: Array) -> tuple[float, Array]:
    """The scatter along the main direction, and the rows on one side of the centre."""
    centred = points - weights @ points / max(weights.sum(), 1e-300)
    direction = centred[np.argmax(weights * np.vecdot(centred, centred))]
    for _ in range(8):
        direction = (weights * (centred @ direction)) @ centred
        direction /= np.linalg.norm(direction) + 1e-300
    along = centred @ direction
    return float(weights @ along**2), along > 0


@dataclass(frozen=True)
class Copies:
    fine: Merged
    """Of the series."""
    coarse: Merged
    """Of the fine copy."""

    @property
    def nbytes(self) -> int:
        return self.fine.counts.values.nbytes + self.coarse.counts.values.nbytes


def copies_for(counts: Counts, r: int) -> Copies:
    """With enough groups along each axis to tell r patterns apart."""
    n_steps, *dims = counts.layout.shape
    steps = min(
        n_steps, max(r, int(np.clip(_FINE_CELLS // math.prod(dims), _FEWEST_STEPS, _MOST_STEPS)))
    )
    limit = _group_limit((steps, *dims), r, 2 * _FINE_CELLS)
    if hasattr(counts, "partners") and math.prod(dims) > _SPELT_OUT_CELLS:
        fine = merge_sparse(counts, [steps, *[limit] * len(dims)])
    else:
        fine = merge_steps(counts, steps)
        if fine.counts.cost > _MOST_FINE_CELLS:
            fine = fine.then(merge_labels(fine.counts, limit))
    shape = fine.counts.layout.shape
    coarse = merge_labels(fine.counts, _group_limit(shape, r, _COARSE_CELLS))
    # Starts need no more than float32, which halves the time of their many sweeps.
    return Copies(fine, replace(coarse, counts=SmallCounts(coarse.counts.values.astype("f4"))))


def _group_limit(shape: tuple[int, ...], r: int, cells: int) -> int:
    """The most groups along any axis that keep a copy to this size, if r allows."""

    def size(limit: int) -> int:
        return math.prod(min(n, limit) for n in shape)

    limit = min(max(shape), 128)
    while limit > 2 and size(limit) > (cells if limit > 1.5 * r else 4 * _MOST_FINE_CELLS):
        limit -= 1
    return limit
