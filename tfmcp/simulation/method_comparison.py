"""Several ways of finding the loadings, tried on one simulated series."""

from functools import cached_property
from typing import Any

from tfmcp.estimators.fitting import estimate
from tfmcp.estimators.methods import METHODS
from tfmcp.measures.matching import loading_error
from tfmcp.model import Fit, Loadings, Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback, silent
from tfmcp.simulation.baselines import least_squares_cp
from tfmcp.simulation.design import Design
from tfmcp.simulation.oracle import oracle_loadings

PAPER_METHODS = ("cpca", "1hope", "hope", "cals", "coals", "als", "oals")
# The paper's simulations have negative values.
_SIGNED_METHODS = [name for name, method in METHODS.items() if not method.non_negative]
ORDINARY_CP, ORACLE = "cp", "oracle"
COMPARED_METHODS = {
    **{name: METHODS[name].label for name in (*PAPER_METHODS, *_SIGNED_METHODS)},
    ORDINARY_CP: "Ordinary CP",
    ORACLE: "Oracle",
}
"""Labels by name: the methods for signed data, and two yardsticks that only simulations have."""


class MethodComparison:
    """One draw of a design. Its methods share one spectrum."""

    def __init__(self, design: Design, seed: int, callback: Callback = silent):
        self.design, self.seed, self._callback = design, seed, callback
        self.truth = design.draw(seed)

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.truth.series)

    def fit(self, method: str, callback: Callback | None = None, **options: Any) -> Fit:
        design = self.design
        settings = Settings(
            design.r, design.h, method, seed=self.seed, n_starts=design.starts, **options
        )
        return estimate(self.moments, settings, callback or self._callback)

    def loadings(self, name: str) -> Loadings:
        if name == ORACLE:
            return oracle_loadings(self.truth)
        if name == ORDINARY_CP:
            return least_squares_cp(self.truth.series, self.design.r, self.seed)
        return self.fit(name).loadings

    def error(self, name: str) -> float:
        return loading_error(self.loadings(name), self.truth.loadings)
