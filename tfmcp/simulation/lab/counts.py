"""What each method makes of simulated counts, for the lesson on why they break the assumptions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tfmcp.estimators.fitting import estimate
from tfmcp.estimators.methods import METHODS
from tfmcp.measures.matching import loading_error
from tfmcp.model import Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback, silent, within
from tfmcp.simulation.counts import Troubles, simulate_counts

REPLICATIONS = 3
_METHODS = ("hope", "refined", "poisson")
_R = 3


@dataclass(frozen=True, eq=False)
class CountsLesson:
    errors: pd.DataFrame
    """Median loading errors: methods down, and whether outlying values are set aside across."""
    cells: pd.DataFrame
    """For each cell of the first series, its "mean" and the "variance" of its noise."""
    correlation: float
    """The largest between two true factors of that series."""


def counts_lesson(troubles: Troubles, callback: Callback = silent) -> CountsLesson:
    draws = [simulate_counts(troubles, r=_R, seed=seed) for seed in range(REPLICATIONS)]
    rows = []
    for done, draw in enumerate(draws):
        moments = Moments(draw.series)
        report = within(callback, done / REPLICATIONS, (done + 1) / REPLICATIONS)
        for method in _METHODS:
            past = estimate(moments, Settings(_R, method=method, set_aside=True), report)
            whole = past
            if past.set_aside is not None:
                whole = estimate(moments, Settings(_R, method=method), report)
            rows += [
                (METHODS[method].label, set_aside, loading_error(fit.loadings, draw.loadings))
                for set_aside, fit in ((False, whole), (True, past))
            ]
    table = pd.DataFrame(rows, columns=["method", "set aside", "error"])
    first = draws[0]
    noise = first.series.values - first.expected
    cells = {"mean": first.expected.mean(axis=0).ravel(), "variance": noise.var(axis=0).ravel()}
    return CountsLesson(
        table.pivot_table("error", "method", "set aside", "median", sort=False),
        pd.DataFrame(cells),
        float(np.triu(np.corrcoef(first.volumes.T), 1).max()),
    )
