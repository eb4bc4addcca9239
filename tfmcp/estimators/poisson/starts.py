"""Where the sweeps on the data begin: the best of many starts, raced on merged copies."""

import math
from collections.abc import Callable

import numpy as np

from tfmcp.estimators.poisson.ascent import Ascent
from tfmcp.estimators.poisson.copies import Copies
from tfmcp.model import Loadings
from tfmcp.moments.poisson import Counts, Layout
from tfmcp.moments.sources import LARGE_CELLS
from tfmcp.moments.threads import in_parallel
from tfmcp.series import Array

_STARTS, _FINALISTS = 8, 3
_TOL = 1e-4
# Rounds, and the exchanges that are tried side by side in each.
_EXCHANGES = 2, 2
# On a smaller copy, sweeps spend most of their time in Python, so models go as one stack.
_THREADED_CELLS = 200_000
# An exchange must lower the deviance by this share, so that rounding does not decide.
_BETTER = 1e-5
# A given start gets this much of the margins mixed in, so that its zeros can grow.
_LIFT = 1e-4
_SWEEPS_BETWEEN_MERGES = 3


def merge_paths(
    copies: Copies, most: int, seed: int, announce: Callable[[], None]
) -> dict[int, Array]:
    """For each r up to `most`, a stack with a model of the coarse copy from each random start.

    With patterns to spare, EM is seldom trapped. Merging them away one by one passes every r.
    """
    counts, random, wide = copies.coarse.counts, np.random.default_rng(seed), _with_spare(most)
    even = independent(counts)
    starts = even / wide * random.gamma(2, 0.5, (_STARTS, wide, even.size))
    announce()
    models, paths = Ascent(counts, counts.layout.normalised(starts)).run(30), {1: even[None]}
    for r in range(most, 1, -1):
        announce()
        paths[r] = pruned(counts, models, r)
        models = Ascent(counts, paths[r]).run(5)
    return paths


def searched(
    counts: Counts, copies: Copies, starts: Array, seed: int, announce: Callable[[], None]
) -> Array:
    """The best of these models of the coarse copy, improved and spread over the series."""
    fine, coarse, random = copies.fine, copies.coarse, np.random.default_rng(seed)
    if len(starts[0]) == 1:
        return fine.spread(coarse.spread(starts[0]))
    found = _ranked(coarse.counts, starts, lambda each: Ascent(coarse.counts, each).run(20))
    if math.prod(counts.layout.shape) < LARGE_CELLS:
        # The fine copy is hardly cheaper than such a series, so the search ends on the coarse one.
        best = coarse.spread(_exchanged(coarse.counts, found[0], random, announce))
    else:
        announce()
        found = coarse.spread(found[:_FINALISTS])
        found = _ranked(fine.counts, found, lambda each: Ascent(fine.counts, each).run(12))
        best = _exchanged(fine.counts, Ascent(fine.counts, found[0]).run(15), random, announce)
    sweeps = int(np.clip(8 * counts.cost // fine.counts.cost, 40, 400))
    return fine.spread(Ascent(fine.counts, best).run(sweeps, _TOL))


def _with_spare(r: int) -> int:
    """At least two more, in the groups of four that matrix products are fastest with."""
    return (r + 5) // 4 * 4


def _exchanged(
    counts: Counts, best: Array, random: np.random.Generator, announce: Callable[[], None]
) -> Array:
    """Split each pattern in turn, merge the most alike, and keep what lowers the deviance."""
    r, spare = len(best), _with_spare(len(best)) - len(best)

    def exchange(wider: Array) -> Array:
        return Ascent(counts, pruned(counts, Ascent(counts, wider).run(25), r)).run(20)

    for turns in np.arange(math.prod(_EXCHANGES) * spare).reshape(*_EXCHANGES, spare) % r:
        announce()
        by_size = np.argsort(-best[:, counts.layout.axes[0]].sum(axis=1))
        splits = [split(counts.layout, best, by_size[turn], random) for turn in turns]
        trial = _ranked(counts, np.array(splits), exchange)[0]
        if counts.deviance(trial) < (1 - _BETTER) * counts.deviance(best):
            best = trial
    return best


def from_loadings(copies: Copies, counts: Counts, loadings: Loadings) -> Array:
    """The positive part of each loading, with even factors."""
    r, layout = loadings[0].shape[1], counts.layout
    totals, margins = layout.split(copies.fine.spread(independent(copies.fine.counts)))
    shares = []
    for loading, margin in zip(loadings, margins, strict=True):
        positive = np.maximum(loading * np.where(loading.sum(axis=0) < 0, -1, 1), 0)
        shares.append(positive / positive.sum(axis=0) + _LIFT * margin)
    model = layout.normalised(layout.join(np.tile(totals / r, r), shares))
    # The factors of the merged steps cost little, and keep the first sweeps from bending the start.
    merged = copies.fine.counts.layout.normalised(copies.fine.gathered(model))
    merged = Ascent(copies.fine.counts, merged, fixed_shares=True).run(20, _TOL)
    model[:, layout.axes[0]] = copies.fine.spread(merged)[:, layout.axes[0]]
    return model


def independent(counts: Counts) -> Array:
    """1 × L: the model of one pattern, which is the product of the margins."""
    return counts.layout.normalised(counts.allocated(np.ones((1, sum(counts.layout.shape)))))


def _ranked(counts: Counts, models: Array, improve: Callable[[Array], Array]) -> Array:
    """A stack of models, improved, with the least deviance first."""
    if counts.cost < _THREADED_CELLS:
        improved = improve(models)
    else:
        improved = np.concatenate(list(in_parallel(improve, models[:, None])))
    return improved[np.argsort(list(map(counts.deviance, improved)), kind="stable")]


def split(layout: Layout, model: Array, chosen: Array, random: np.random.Generator) -> Array:
    """With one more pattern for each of the `chosen`, which takes a random part of each entry."""
    for i in chosen:
        halves = model[i] * (0.5 + np.outer([1, -1], random.uniform(-0.35, 0.35, model.shape[1])))
        model = np.vstack([model[:i], halves[:1], model[i + 1 :], halves[1:]])
    return layout.normalised(model)


def pruned(counts: Counts, models: Array, r: int) -> Array:
    """Each of a stack down to r patterns, by merging the pair that loses least, again and again."""
    layout, time, each = counts.layout, counts.layout.axes[0], np.arange(len(models))
    for n in range(models.shape[1], r, -1):
        margins = models * models[..., time].sum(axis=-1, keepdims=True)
        margins[..., time] = models[..., time]
        first, second = np.triu_indices(n, 1)
        best = _losses(layout, margins, first, second).argmin(axis=1)
        margins[each, first[best]] += margins[each, second[best]]
        kept = margins[np.arange(n) != second[best, None]]
        models = layout.normalised(kept.reshape(len(models), n - 1, -1))
        if n - 1 > r:
            models = Ascent(counts, models).run(_SWEEPS_BETWEEN_MERGES)
    return models


def _losses(layout: Layout, margins: Array, first: Array, second: Array) -> Array:
    """About how much log-likelihood each merger loses: the total correlation of the pair's sum.

    That is what the axes tell of a count's pattern one by one, less what they tell together.
    """

    def gained(values: Array) -> Array:
        """By telling the two apart, for each column."""
        sums = values[:, first] + values[:, second]
        own, both = (x * np.log(np.maximum(x, 1e-300)) for x in (values, sums))
        return own[:, first] + own[:, second] - both

    unknown = np.maximum(-gained(margins[..., layout.axes[0]].sum(axis=-1, keepdims=True)), 1e-300)
    told = np.clip(1 + np.add.reduceat(gained(margins), layout.starts, axis=-1) / unknown, 0, 1)
    return unknown[..., 0] * (told.sum(axis=-1) - 1 + np.prod(1 - told, axis=-1))
