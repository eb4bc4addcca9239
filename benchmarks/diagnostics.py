"""How often each verdict raises a false alarm on sound series, and catches a planted fault."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from benchmarks.common import print_table
from tfmcp.data.dataset import Dataset
from tfmcp.diagnostics.diagnosis import Diagnosis, diagnose
from tfmcp.estimators.fitting import estimate
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Settings
from tfmcp.moments.algebra import rebuild
from tfmcp.moments.core import Moments
from tfmcp.series import Array
from tfmcp.simulation.generator import Simulation, simulate
from tfmcp.study import Study

SEEDS = 40
_DESIGN: dict[str, Any] = {"dims": (16, 12), "T": 300, "r": 3, "w": 6.0, "delta": 0.2, "psi": 0.1}


@dataclass(frozen=True)
class Scenario:
    """A simulation, what is then done to its signal and noise, and how it is fitted."""

    check: str | None = None
    """The check that should speak up, if any."""
    design: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    plant: Callable[[Simulation, Array, Array], Array] = lambda _, signal, noise: signal + noise

    def diagnosis(self, seed: int) -> Diagnosis:
        sim = simulate(**(_DESIGN | self.design), seed=seed)
        signal = rebuild(sim.loadings, sim.factors * sim.weights)
        values = self.plant(sim, signal, sim.series.values - signal)
        dataset = Dataset("Simulated series", xr.DataArray(values, sim.series.coords))
        settings = Settings(**{"r": len(sim.weights), **self.settings})
        moments = Moments(dataset.series, center=settings.center)
        fit = estimate(moments, settings)
        return diagnose(ScaledFit(Study(dataset), fit))


def _gaps(_: Simulation, signal: Array, noise: Array) -> Array:
    return np.where(np.random.default_rng(0).random(signal.shape) < 0.2, np.nan, signal + noise)


def _sticky_noise(_: Simulation, signal: Array, noise: Array) -> Array:
    for t in range(1, len(noise)):
        noise[t] += 0.25 * noise[t - 1]
    return signal + noise


def _cell_means(_: Simulation, signal: Array, noise: Array) -> Array:
    return signal + noise + 0.5 * np.random.default_rng(0).standard_normal(noise.shape[1:])


def _linked_factors(sim: Simulation, _: Array, noise: Array) -> Array:
    factors = sim.factors.copy()
    factors[:, 1] = 0.6 * factors[:, 0] + 0.8 * factors[:, 1]
    return rebuild(sim.loadings, factors * sim.weights) + noise


def _louder(where: Any, times: float) -> Callable[[Simulation, Array, Array], Array]:
    def plant(_: Simulation, signal: Array, noise: Array) -> Array:
        noise[where] *= times
        return signal + noise

    return plant


def _moving_pattern(sim: Simulation, signal: Array, noise: Array) -> Array:
    moved, later = sim.loadings[0].copy(), slice(len(signal) // 2, None)
    moved[:, 0] = np.roll(moved[:, 0], 1)
    signal[later] = rebuild((moved, *sim.loadings[1:]), sim.factors[later] * sim.weights)
    return signal + noise


def _stuck_cell(_: Simulation, signal: Array, noise: Array) -> Array:
    values = signal + noise
    values[:, 2, 3] = 1013.25
    return values


def _event(_: Simulation, signal: Array, noise: Array) -> Array:
    noise[100:102, :3, :4] += 60
    return signal + noise


def _no_best_fit(sim: Simulation, _: Array, noise: Array) -> Array:
    """f·a⊗b + g·(a⊗d + c⊗b), which two patterns approach only by growing without limit."""
    left, right = (np.linalg.qr(a)[0] for a in sim.loadings)
    return (
        rebuild((left[:, [0, 0, 1]], right[:, [0, 1, 0]]), 12 * sim.factors[:, [0, 1, 1]]) + noise
    )


SOUND = {
    "The paper's design": Scenario(),
    "Noise correlation 0.3": Scenario(design={"psi": 0.3}),
    "Slow factors (AR 0.95)": Scenario(design={"ar": (0.95, 0.93, 0.9)}),
    "A negative AR coefficient": Scenario(design={"ar": (0.8, -0.7, 0.6)}),
    "Three modes": Scenario(design={"dims": (8, 7, 6), "delta": 0.05}),
    "Few cells (4 × 4)": Scenario(design={"dims": (4, 4), "r": 2}),
    "Short (T = 80)": Scenario(design={"T": 80, "w": 12.0}),
    "20% missing": Scenario(plant=_gaps),
    "Centred": Scenario(settings={"center": True}),
    "Refined, no memory": Scenario(design={"ar": 0.0}, settings={"method": "refined"}),
    "cPCA, orthogonal": Scenario(None, {"delta": 0.0, "w": (12, 8, 5)}, {"method": "cpca"}),
}
FAULTY = {
    "Stopped after 2 sweeps": Scenario("convergence", settings={"max_iter": 2}),
    "One pattern too many": Scenario("split_half", settings={"r": 4}),
    "Noise alone": Scenario("chance", {"w": 0.0}),
    "A loading changes halfway": Scenario("drift", plant=_moving_pattern),
    "A cell stuck at 1013.25": Scenario("degeneracy", settings={"r": 4}, plant=_stuck_cell),
    "Refined with a pattern too many": Scenario(
        "contribution", {"psi": 0.0}, {"r": 4, "method": "refined"}
    ),
    "A two-step event": Scenario("time", plant=_event),
    "No best fit exists": Scenario("degeneracy", {}, {"r": 2, "method": "refined"}, _no_best_fit),
    "cPCA at coherence 0.3": Scenario("coherence", {"delta": 0.3}, {"method": "cpca"}),
    "cOALS at coherence 0.5": Scenario("coherence", {"delta": 0.5}, {"method": "coals"}),
    "One pattern too few": Scenario("whiteness", settings={"r": 2}),
    "Noise with AR 0.25": Scenario("whiteness", plant=_sticky_noise),
    "Cell means left in": Scenario("whiteness", plant=_cell_means),
    "Two factors correlated by 0.6": Scenario("correlation", plant=_linked_factors),
    "A factor without memory": Scenario("memory", {"ar": (0.8, 0.7, 0.0)}),
    "One step 2.5 times as noisy": Scenario("time", plant=_louder(100, 2.5)),
    "A third of the steps 1.6 times as noisy": Scenario("time", plant=_louder(np.s_[200:], 1.6)),
    "One label 2.5 times as noisy": Scenario("by:mode_2", plant=_louder(np.s_[:, :, 3], 2.5)),
}


def main() -> None:
    false, caught = 0, 0
    print(f"| Sound series | Runs of {SEEDS} with any warning or problem | with any note |")
    print("|---|---|---|")
    for name, scenario in SOUND.items():
        runs = [scenario.diagnosis(seed).verdicts.values() for seed in range(SEEDS)]
        levels = [{verdict.level for verdict in run} for run in runs]
        alarms = sum(bool(each & {"warning", "problem"}) for each in levels)
        false += alarms
        print(f"| {name} | {alarms} | {sum('note' in each for each in levels)} |")
    print(f"\n| Planted fault | Check | Runs of {SEEDS} in which it speaks up |\n|---|---|---|")
    for name, scenario in FAULTY.items():
        found = [scenario.diagnosis(seed).verdicts[str(scenario.check)] for seed in range(SEEDS)]
        caught += (spoke := sum(each.level != "good" for each in found))
        print(f"| {name} | {found[0].title} | {spoke} |")
    print()
    print_table(
        ["Simulated series", "Kinds", "Draws", "Draws that are flagged"],
        [
            ["Sound", len(SOUND), SEEDS * len(SOUND), false],
            ["With a planted fault", len(FAULTY), SEEDS * len(FAULTY), caught],
        ],
    )


if __name__ == "__main__":
    main()
