"""The toy example and the small experiments behind the lessons. Each takes a second or two."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tfmcp.estimators.cpca import main_directions
from tfmcp.estimators.fitting import estimate, fit
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation.scaled_fit import default_name
from tfmcp.measures.matching import aligned_to, loading_error
from tfmcp.model import Loadings, Settings
from tfmcp.moments.algebra import khatri_rao, rebuild, unit_columns
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback, silent, within
from tfmcp.series import Array
from tfmcp.simulation.counts import Troubles, simulate_counts
from tfmcp.simulation.design import Design
from tfmcp.simulation.experiments import Experiment
from tfmcp.simulation.generator import simulate
from tfmcp.simulation.method_comparison import ORACLE, ORDINARY_CP

REPLICATIONS = 7
SHARED_NOISE = "Shared noise"

_SMALL = Design(delta=0.3, w=6.0, T=200, d=10, r=2)
_NOISY = replace(_SMALL, w=4.0, T=400, d=16)
COUNT_SERIES = 3
_METHODS = ("hope", "refined", "poisson")
_R = 3
SHOPS = tuple("ABCDEFGH")
HOURS = tuple(range(8, 20))
NAMES = ("Morning rush", "Afternoon stroll")
DAYS = 200

_STRENGTH = 12.0


def _sweep(base: Design, name: str, values: tuple[float, ...], *methods: str) -> Experiment:
    return Experiment(base, ((name, values),), methods, REPLICATIONS)


def overlap_by_modes(cosine: float) -> pd.DataFrame:
    """By number of modes, for two patterns whose loadings have this cosine in each mode."""
    designs = [replace(_SMALL, d=2, modes=k, delta=cosine**k) for k in range(1, 6)]
    return pd.DataFrame(
        {"overlap": [d.draw(0).delta for d in designs], "bias": list(map(cpca_bias, designs))},
        index=[design.modes for design in designs],
    )


def longer_series(delta: float) -> Experiment:
    lengths = (50, 100, 200, 400, 800, 1600, 3200)
    return _sweep(replace(_SMALL, delta=delta), "T", lengths, "cpca", "hope")


def rate_sweeps(delta: float) -> list[Experiment]:
    """The noise is uncorrelated, which makes the theory's σ one."""
    base = replace(_SMALL, delta=delta, psi=0.0)
    values = {"T": (100, 400, 1600, 3200), "w": (3.0, 6.0, 12.0, 24.0, 48.0), "d": (8, 16, 24, 32)}
    return [_sweep(base, name, each, "hope") for name, each in values.items()]


def against_rate(experiment: Experiment, table: pd.DataFrame) -> pd.DataFrame:
    """The median error and the theoretical rate at each value of the varied setting."""
    (name,) = experiment.varied_names
    errors = table.groupby(name)["error"].median().to_numpy()
    values = dict(experiment.varied)[name]
    rates = [hope_rate(design) for design in experiment.designs]
    return pd.DataFrame({"setting": name, "value": values, "rate": rates, "error": errors})


NOISE_SWEEP = _sweep(_NOISY, "psi", (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6), "hope", ORDINARY_CP)


def covariance_by_lag(psi: float) -> pd.DataFrame:
    """Lags 0 and 1 down: the autocovariance of each factor, and of the noise all cells share."""
    drawn = replace(_NOISY, psi=psi).draw(0)
    scores = drawn.factors * drawn.weights
    noise = (drawn.series.values - rebuild(drawn.loadings, scores)).reshape(len(scores), -1)
    parts = np.column_stack([scores, noise.sum(axis=1) / np.sqrt(noise.shape[1])])
    return pd.DataFrame(
        [np.mean(parts**2, axis=0), np.mean(parts[:-1] * parts[1:], axis=0)],
        columns=[default_name(0), default_name(1), SHARED_NOISE],
    )


FAILURES = {
    name: _sweep(_SMALL, name, values, "hope", "refined", ORACLE)
    for name, values in {
        "ar_last": (0.0, 0.1, 0.2, 0.4, 0.6),
        "w": (0.5, 1.0, 2.0, 4.0, 6.0),
        "delta": (0.3, 0.6, 0.8, 0.9, 0.99),
    }.items()
}
"""Sweeps from an easy design to one on which HOPE fails, by the setting that does it."""


def lagged_strengths(design: Design) -> Array:
    """λ_i = w² E[f_{t−h} f_t], for autoregressions with unit innovations."""
    ar = np.array(design.ar)
    return design.w**2 * ar**design.h / (1 - ar**2)


def cpca_bias(design: Design) -> float:
    """cPCA's error on the exact autocovariance Σ λ_i a_i a_iᵀ, that is, on an endless series."""
    # The angles between the generator's loadings, and so the bias, are the same for every seed.
    truth = replace(design, T=design.h + design.r + 2).draw(0).loadings
    basis, triangle = np.linalg.qr(khatri_rao(truth))
    vectors = basis @ np.linalg.eigh(triangle * lagged_strengths(design) @ triangle.T)[1]
    return loading_error(main_directions(vectors.T.reshape(-1, *design.dims)), truth)


def hope_rate(design: Design) -> float:
    """The paper's bound on HOPE's error, without its constant: (σ²/λ + σ/√λ) √(d / T)."""
    noise_variance = (1 + (design.d - 1) * design.psi) ** design.modes
    ratio = noise_variance / np.abs(lagged_strengths(design)).min()
    return (ratio + math.sqrt(ratio)) * math.sqrt(design.d / design.T)


@dataclass(frozen=True, eq=False)
class CountsLesson:
    errors: pd.DataFrame
    """Median loading errors: methods down, and whether outlying values are set aside across."""
    cells: pd.DataFrame
    """For each cell of the first series, its "mean" and the "variance" of its noise."""
    correlation: float
    """The largest between two true factors of that series."""


def counts_lesson(troubles: Troubles, callback: Callback = silent) -> CountsLesson:
    draws = [simulate_counts(troubles, r=_R, seed=seed) for seed in range(COUNT_SERIES)]
    rows = []
    for done, draw in enumerate(draws):
        moments = Moments(draw.series)
        report = within(callback, done / COUNT_SERIES, (done + 1) / COUNT_SERIES)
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


@dataclass(frozen=True, eq=False)
class ToyExample:
    loadings: Loadings
    scores: Array
    """Days × 2: each factor times its weight."""
    noise: Array

    @property
    def signal(self) -> Array:
        return rebuild(self.loadings, self.scores)

    @property
    def series(self) -> Array:
        return self.signal + self.noise

    @property
    def patterns(self) -> Array:
        """2 × shops × hours."""
        return rebuild(self.loadings, np.eye(2))

    def principal_components(self) -> Array:
        """The first two of ordinary PCA on the flattened tables, as tables again."""
        days = self.series.reshape(DAYS, -1)
        components = np.linalg.svd(days - days.mean(axis=0), full_matrices=False)[2][:2]
        signs = np.sign(np.vecdot(components, khatri_rao(self.loadings).T))
        return (components * signs[:, None]).reshape(self.patterns.shape)

    def found_by_hope(self) -> Array:
        return rebuild(aligned_to(fit(self.series, r=2).loadings, self.loadings), np.eye(2))

    def rotated(self, degrees: float) -> Loadings:
        """Each mode's two loadings, mixed by a rotation."""
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        return tuple(unit_columns(a @ [[cos, -sin], [sin, cos]]) for a in self.loadings)

    def reproduced(self, degrees: float) -> dict[str, float]:
        """The share of the signal that each model can rebuild from the rotated loadings."""
        loadings, days = self.rotated(degrees), self.signal.reshape(DAYS, -1)
        tables = {"Tucker": np.kron(*loadings), "CP": khatri_rao(loadings)}
        return {
            model: float(np.sum((days @ np.linalg.qr(basis)[0]) ** 2) / np.sum(days**2))
            for model, basis in tables.items()
        }


def simulate_toy_example() -> ToyExample:
    def bumps(n: int, peaks: tuple[float, float], width: float) -> Array:
        return unit_columns(np.exp(-0.5 * ((np.arange(n)[:, None] - peaks) / width) ** 2))

    # With no strength, the generator gives the factors and the noise apart.
    parts = simulate((len(SHOPS), len(HOURS)), DAYS, 2, w=0, psi=0, seed=1)
    loadings = (bumps(len(SHOPS), (2, 4.6), 1.7), bumps(len(HOURS), (3, 7), 2.6))
    return ToyExample(loadings, _STRENGTH * parts.factors, parts.series.values)
