"""A part of a very large series, on which the many fits of the automatic choice are affordable."""

from dataclasses import replace

import numpy as np

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import take_steps
from tfmcp.diagnostics.series_fits import SeriesFits
from tfmcp.series import is_sparse

EXCERPT_CELLS = 100_000_000
# Steps are taken in runs, so that lags keep their meaning. Half of the runs lie in each half.
_RUNS, _SHORTEST_RUN = 8, 14


def excerpt_of(fits: SeriesFits) -> SeriesFits | None:
    """Evenly spaced runs of time steps, or None if that would not save two thirds of the work."""
    series = fits.cache.series_for(fits.dataset, fits.subset)
    steps = len(series)
    run = max(EXCERPT_CELLS * steps // series.size // _RUNS, _SHORTEST_RUN)
    if is_sparse(series) or steps < 3 * _RUNS * run:
        return None

    def cut() -> Dataset:
        starts = np.linspace(0, steps - run, _RUNS).astype(np.intp)
        part = take_steps(series, (starts[:, None] + np.arange(run)).ravel())
        part = part.compute() if part.size <= EXCERPT_CELLS else part
        return Dataset(fits.dataset.name, part, preset=fits.dataset.preset)

    dataset = fits.cached(("excerpt", repr(fits.dataset.preset)), cut)
    return replace(fits, dataset=dataset, subset=Subset())
