"""Split and merge patterns, which moves a model out of a local optimum."""

import numpy as np

from tfmcp.estimators.poisson.ascent import Ascent
from tfmcp.moments.poisson import Counts, Layout
from tfmcp.series import Array

_SWEEPS_BETWEEN_MERGES = 3


def split(layout: Layout, model: Array, chosen: Array, random: np.random.Generator) -> Array:
    """With one more pattern for each of the `chosen`, which takes a random part of each entry."""
    for i in chosen:
        halves = model[i] * (0.5 + np.outer([1, -1], random.uniform(-0.35, 0.35, model.shape[1])))
        model = np.vstack([model[:i], halves[:1], model[i + 1 :], halves[1:]])
    return layout.normalised(model)


def pruned(counts: Counts, model: Array, r: int) -> Array:
    """Down to r patterns, by merging the pair that loses least, again and again."""
    layout, time = counts.layout, counts.layout.axes[0]
    while len(model) > r:
        margins = model * model[:, time].sum(axis=1, keepdims=True)
        margins[:, time] = model[:, time]
        first, second = np.triu_indices(len(model), 1)
        best = np.argmin(_losses(layout, margins, first, second))
        margins[first[best]] += margins[second[best]]
        model = layout.normalised(np.delete(margins, second[best], axis=0))
        if len(model) > r:
            model = Ascent(counts, model).run(_SWEEPS_BETWEEN_MERGES, 0).model
    return model


def _losses(layout: Layout, margins: Array, first: Array, second: Array) -> Array:
    """About how much log-likelihood each merger loses: the total correlation of the pair's sum.

    That is what the axes tell of a count's pattern one by one, less what they tell together.
    """

    def gained(values: Array) -> Array:
        """By telling the two apart, for each column."""
        own, both = _x_log_x(values), _x_log_x(values[first] + values[second])
        return own[first] + own[second] - both

    unknown = np.maximum(-gained(margins[:, layout.axes[0]].sum(axis=1, keepdims=True)), 1e-300)
    told = np.clip(1 + np.add.reduceat(gained(margins), layout.starts, axis=1) / unknown, 0, 1)
    return unknown[:, 0] * (told.sum(axis=1) - 1 + np.prod(1 - told, axis=1))


def _x_log_x(values: Array) -> Array:
    return values * np.log(np.maximum(values, 1e-300))
