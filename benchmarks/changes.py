"""How often breaks and events are found, and invented, on designs that set no threshold."""

import sys
import time
from collections.abc import Iterator

import numpy as np
import xarray as xr

import tfmcp
from benchmarks.common import TAXI_NAME, print_table, taxi_year
from tests.changes.planted_breaks import BREAKS, Design, quiet_year, simulated
from tfmcp.changes.descriptions import main_findings

_WITHIN = 3
_SENSITIVITIES = (0.75, 1.0, 1.25)
_FIRST_SEED = 1000

DESIGNS = {
    "daily, falling, with a yearly season": Design(T=550, trend=-0.4, yearly=0.3, memory=0.7),
    "daily, overdispersed and sparse": Design(T=250, mean=1.5, dispersion=1.0, memory=0.4),
    "daily, volatile, with gaps": Design(T=350, spread=0.15, memory=0.85, gaps=0.05),
    "weekly": Design(T=330, freq="W", cycle=52, spread=0.08),
    "quarterly": Design(T=120, freq="QS", cycle=4, trend=0.8),
    "heavy tails (t4), memory 0.9": Design(T=365, spread=0.12, memory=0.9, freedom=4),
    "signed, memory 0.5": Design(T=200, freq=None, memory=0.5, signed=True),
    "signed, heavy tails (t2.5), memory 0.9": Design(memory=0.9, signed=True, freedom=2.5),
}
NOISES = {
    "Poisson(0.02)": lambda random, shape: random.poisson(0.02, shape),
    "Poisson(0.3), in thousands": lambda random, shape: random.poisson(0.3, shape) / 1000,
    "geometric counts": lambda random, shape: random.geometric(0.3, shape) - 1,
    "gamma(0.3) amounts": lambda random, shape: random.gamma(0.3, 50, shape),
    "Weibull(0.6) amounts": lambda random, shape: random.weibull(0.6, shape),
    "Pareto(2.5) amounts": lambda random, shape: random.pareto(2.5, shape),
    "rare Weibull(0.8) amounts": lambda random, shape: (
        (random.random(shape) < 0.08) * random.weibull(0.8, shape)
    ),
    "normal, signed": lambda random, shape: random.normal(size=shape),
}
_SHAPES = ((30,), (6, 5), (16, 10), (10, 24))


def _fit(series: xr.DataArray, r: int, seed: int) -> tfmcp.Analysis:
    method = "poisson" if seed % 2 and np.nanmin(series) >= 0 else "hope"
    return tfmcp.analyze(series, r, method, max_iter=20)


def _cell(counts: np.ndarray) -> str:
    return " / ".join(map(str, counts))


def break_rates(runs: int) -> Iterator[list[object]]:
    """Each figure is for the low, the usual and the high sensitivity."""
    for name, design in DESIGNS.items():
        false, dated = np.zeros((2, 3), int)
        for seed in range(_FIRST_SEED, _FIRST_SEED + runs):
            quiet = _fit(simulated(design, None, seed)[0], 3, seed)
            series, at = simulated(design, BREAKS[seed // 2 % len(BREAKS)], seed)
            broken = _fit(series, 3, seed)
            for k, sensitivity in enumerate(_SENSITIVITIES):
                false[k] += len(quiet.breaks(sensitivity=sensitivity)) > 0
                first = broken.breaks(sensitivity=sensitivity)["when"][:1]
                dated[k] += any(abs(broken.factors().index.get_indexer(first) - at) <= _WITHIN)
        yield [name, _cell(false), _cell(dated)]


def event_rates(runs: int) -> Iterator[list[object]]:
    """The planted event raises one zone by ten standard deviations, or by 15 typical values."""
    for name, draw in NOISES.items():
        false, found = np.zeros((2, 3), int)
        for seed in range(_FIRST_SEED, _FIRST_SEED + runs):
            series = quiet_year(draw, _SHAPES[seed // 2 % len(_SHAPES)], seed).astype(float)
            quiet, raised = _fit(series, 1, seed), series.copy()
            cells, size = series[0, 0].size, np.abs(series.values[series.values != 0])
            # As further draws from the data, so that counts stay counts.
            extra = max(round(10 * series.values.std() * cells**0.5 / size.mean()), 15)
            random, added = np.random.default_rng(seed), np.zeros(cells)
            np.add.at(added, random.integers(cells, size=extra), random.choice(size, extra))
            raised[180, 0] += added.reshape(series[0, 0].shape)
            struck = _fit(raised, 1, seed)
            for k, sensitivity in enumerate(_SENSITIVITIES):
                false[k] += len(quiet.events(sensitivity=sensitivity))
                days = struck.events(sensitivity=sensitivity)["when"]
                found[k] += (days == series["time"].values[180]).any()
        yield [name, _cell(false), _cell(found)]


def cost() -> Iterator[list[object]]:
    days = tfmcp.analyze(taxi_year(), 4, "hope", days="business", country="US").series.copy()
    start = time.perf_counter()
    tfmcp.fit(days, 4)
    fitting = time.perf_counter() - start
    analysis = tfmcp.analyze(days, 4, "hope", country="US")
    start = time.perf_counter()
    main_findings(analysis._scaled)
    for when in analysis.events()["when"][:1]:
        analysis.plot.changes()
        analysis.plot.contrast(when)
        analysis.contrast(when, by=analysis.fit.modes[:2])
    opening = time.perf_counter() - start
    yield [TAXI_NAME, fitting, opening, opening / fitting]


if __name__ == "__main__":
    print_table(["Business days", "HOPE fit (s)", "First opening (s)", "Ratio"], cost())
    runs = int(sys.argv[1]) if sys.argv[1:] else 24
    print_table(
        [
            f"Simulated series, {runs} draws",
            "Quiet series with a false break",
            "Planted breaks found",
        ],
        break_rates(runs),
    )
    print_table(
        [f"Simulated cells, {runs} years", "False events in all", "Planted events found"],
        event_rates(runs),
    )
