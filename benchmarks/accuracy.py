"""Loadings against TensorLy and the oracle, the choice of r, intervals and the taxi study."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from tensorly.decomposition import parafac

import tfmcp
from benchmarks.common import TAXI_NAME, print_table, taxi_year
from tfmcp.comparison.models import compare_models
from tfmcp.data.calendar import Subset
from tfmcp.estimators.fitting import estimate
from tfmcp.measures.matching import aligned_to
from tfmcp.model import Settings
from tfmcp.moments.core import Moments
from tfmcp.simulation.method_comparison import oracle_loadings

SEEDS = range(20)
_LOST = 0.3
_FIRST: dict[str, Any] = {"r": 2, "w": 6}
_CUBES: dict[str, Any] = {"dims": (20, 20, 20), "T": 200, "w": 10}
SCENARIOS: dict[str, dict[str, Any]] = {
    "I, δ = 0.2, ψ = 0": {**_FIRST, "psi": 0},
    "III, δ = 0.2, ψ = 0": {"psi": 0},
    "III, δ = 0.2, ψ = 0.1": {},
    "III, δ = 0.5, ψ = 0.3": {"delta": 0.5, "psi": 0.3},
    "w = 4, T = 200, δ = 0.1": {"w": 4, "T": 200, "delta": 0.1},
    "Equal AR coefficients": {"ar": 0.7},
    "A negative AR coefficient": {"ar": (0.8, -0.7, 0.6)},
    "No autocorrelation": {"ar": 0},
    "No autocorrelation, ψ = 0": {"ar": 0, "psi": 0},
    "V, T = 200, w = 10": _CUBES,
}
RANK_SCENARIOS: dict[str, dict[str, Any]] = {
    "I, δ = 0.2": _FIRST,
    "I, δ = 0.5": {**_FIRST, "delta": 0.5},
    "II, w = 4, T = 100": {"r": 2, "w": 4, "T": 100},
    "II, w = 32, T = 400": {"r": 2, "w": 32},
    "III, δ = 0.2": {},
    "III, δ = 0.5, ψ = 0.3": {"delta": 0.5, "psi": 0.3},
    "IV, w = 4, T = 200": {"w": 4, "T": 200, "delta": 0.1},
    "IV, w = 4, T = 100": {"w": 4, "T": 100, "delta": 0.1},
    "V, w = 10, T = 200": _CUBES,
    "V, w = 5, T = 200": {**_CUBES, "w": 5},
    "V, w = 5, T = 100": {**_CUBES, "w": 5, "T": 100},
    "A negative AR coefficient": {"ar": (0.8, -0.7, 0.6)},
    "Noise alone (r = 0)": {"w": 0},
}
_INTERVAL_SCENARIOS = [list(SCENARIOS)[position] for position in (0, 2, 3, 4, -1)]


def loading_errors() -> Iterator[list[object]]:
    for name, design in SCENARIOS.items():
        errors = []
        for seed in SEEDS:
            sim = tfmcp.simulate(**design, seed=seed)
            values, r = sim.series.values, len(sim.weights)
            found = [
                *(tfmcp.fit(values, r, method=method).loadings for method in ("hope", "refined")),
                parafac(values, r, init="svd", random_state=seed).factors[1:],
                parafac(values, r, init="random", random_state=seed).factors[1:],
                oracle_loadings(sim),
            ]
            errors.append([tfmcp.loading_error(each, sim.loadings) for each in found])
        medians, lost = np.median(errors, axis=0), np.sum(np.array(errors) > _LOST, axis=0)
        cells = [f"{m:.3f}" + f" ({n})" * bool(n) for m, n in zip(medians, lost, strict=True)]
        yield [name, *cells, f"{medians[1] / medians[-1]:.2f}"]


def right_ranks() -> Iterator[list[object]]:
    for name, design in RANK_SCENARIOS.items():
        sims = (tfmcp.simulate(**design, seed=seed) for seed in range(2 * len(SEEDS)))
        right = [tfmcp.select_rank(s.series).r == np.count_nonzero(s.weights) for s in sims]
        yield [name, f"{np.mean(right):.0%}"]


def coverage(design: dict[str, Any], method: str) -> str:
    covered = []
    for seed in SEEDS:
        sim = tfmcp.simulate(**design, seed=seed)
        fit = tfmcp.fit(sim.series, len(sim.weights), method=method)
        ends = zip(
            *tfmcp.intervals(sim.series, fit), aligned_to(sim.loadings, fit.loadings), strict=True
        )
        covered.append([np.mean((low <= true) & (true <= high)) for low, high, true in ends])
    return ", ".join(f"{share:.1%}" for share in np.mean(covered, axis=0))


def with_gaps(method: str) -> list[object]:
    errors = []
    for seed in SEEDS:
        sim = tfmcp.simulate(seed=seed)
        lost = np.random.default_rng(seed).random(sim.series.shape) < 0.3
        fits = (tfmcp.fit(x, 3, method=method) for x in (sim.series, sim.series.where(~lost)))
        errors.append([tfmcp.loading_error(fit.loadings, sim.loadings) for fit in fits])
    complete, gappy = np.median(errors, axis=0)
    return [method, complete, gappy, f"{gappy / complete:.2f}"]


def taxi_study(days: str) -> list[object]:
    year = taxi_year()
    moments = Moments(year[Subset.parse(days).mask(year.get_index("time"))])
    variants = Settings(4), Settings(4, factors="projection"), Settings(4, method="refined")
    fits = [estimate(moments, settings) for settings in variants]
    shares = [fit.explained for fit in fits]
    shares += compare_models(moments, fits[0]).to_frame()["explained"].tolist()[1:]
    return [days, *(f"{share:.1%}" for share in shares)]


def main() -> None:
    print(f"Median loading error over {len(SEEDS)} seeds (and runs with an error above {_LOST}).\n")
    methods = [
        "HOPE",
        "Refined",
        "TensorLy, SVD start",
        "TensorLy, random start",
        "Oracle",
        "Refined ÷ oracle",
    ]
    print_table(["Simulated series", *methods], loading_errors())
    print_table([f"Simulated series, {2 * len(SEEDS)} draws", "True r found"], right_ranks())
    print_table(
        [f"Simulated series, {len(SEEDS)} draws", "HOPE, by mode", "Refined, by mode"],
        (
            [name, coverage(SCENARIOS[name], "hope"), coverage(SCENARIOS[name], "refined")]
            for name in _INTERVAL_SCENARIOS
        ),
    )
    print_table(
        ["Method, on III", "Error with no gaps", "Error with 30% missing at random", "Ratio"],
        map(with_gaps, ("hope", "refined")),
    )
    print(f"The share explained of the taxi series, which is made of {TAXI_NAME}.\n")
    print_table(
        [
            "Days",
            "HOPE",
            "HOPE with the paper's formula for factors",
            "Refined",
            "Tucker model",
            "Vector model",
        ],
        map(taxi_study, ("business", "non-business")),
    )


if __name__ == "__main__":
    main()
