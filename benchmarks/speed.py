"""Time and memory of a fit, as ratios of runs that take turns. No run reuses another's work."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, product
from typing import Any, get_args

import numpy as np

import tfmcp
from benchmarks.common import TAXI_NAME, drawn_around, print_table, taxi_business_days, taxi_year
from benchmarks.peers import PARAFAC_ITERATIONS, Algorithm, cp_apr_within, parafac_seconds
from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.estimators.fitting import estimate
from tfmcp.model import Settings
from tfmcp.moments.core import Moments

Work = Callable[[], Any]
PAPER_DAYS = 2262
# BLAS threads spin for a while after their work, which would slow whatever runs next.
_REST_SECONDS = 0.2
_ROUNDS, _NEAR = 3, 0.001
_PARAFAC: dict[str, dict[str, Any]] = {
    "default start (SVD)": {},
    "random start": {"init": "random"},
    "random start with line search": {"init": "random", "linesearch": True},
}
_TRIAL_SECONDS, _CAP_TIMES = 3, 100


def timed(work: Work) -> tuple[float, Any]:
    time.sleep(_REST_SECONDS)
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def take_turns(first: Work, second: Work, rounds: int) -> tuple[float, float, float]:
    """The median seconds of each, and the median ratio of the first to the second."""
    times = np.array([[timed(work)[0] for work in (first, second)] for _ in range(rounds)])
    one, other = np.median(times, axis=0)
    return one, other, float(np.median(times[:, 0] / times[:, 1]))


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_tensorly(
    name: str, series: np.ndarray, r: int, svd_runs: int
) -> Iterator[list[object]]:
    """`parafac` gets float32, and need only come within 0.001 of each fit's explained share."""
    works = [partial(tfmcp.fit, series, r, method=method) for method in ("hope", "refined")]
    explained = [work().explained for work in works]
    floats, goals = series.astype(np.float32), [share - _NEAR for share in explained]
    ours = []
    theirs: dict[str, list[list[float]]] = {label: [] for label in _PARAFAC}
    for seed in range(_ROUNDS):
        ours.append([timed(work)[0] for work in works])
        for label, options in _PARAFAC.items():
            if options or seed < svd_runs:
                theirs[label].append(
                    parafac_seconds(floats, r, goals, random_state=seed, **options)
                )
    for i, method in enumerate(("HOPE", "Refined")):
        mine = np.median(ours, axis=0)[i]
        cells = (_against(np.median(runs, axis=0)[i], mine) for runs in theirs.values())
        yield [name, method, f"{explained[i]:.1%}", f"{mine:.3f} s", *cells]


def _against(theirs: float, ours: float) -> str:
    if np.isinf(theirs):
        return f"not in {PARAFAC_ITERATIONS} iterations"
    return f"{theirs:.3f} s, {theirs / ours:.1f}×"


def against_cp_apr(days: np.ndarray) -> Iterator[list[object]]:
    """All its algorithms on a part of the series, and the best of them on the whole."""

    def row(
        counts: np.ndarray, ours: float, fit: tfmcp.Fit, way: tuple[Algorithm, bool], cap: float
    ) -> list[Any]:
        seconds, deviance = cp_apr_within(counts, 4, *way, cap)
        name = f"{way[0]}, {'sparse' if way[1] else 'dense'}"
        times = f"{ours:.2f} s", f"{seconds:.1f} s", f"{seconds / ours:.1f}"
        assert fit.deviance is not None
        return [" × ".join(map(str, counts.shape)), name, *times, deviance / fit.deviance]

    def poisson(counts: np.ndarray) -> tuple[float, tfmcp.Fit]:
        runs = [timed(partial(tfmcp.fit, counts, 4, method="poisson")) for _ in range(3)]
        return float(np.median([seconds for seconds, _ in runs])), runs[0][1]

    part = np.ascontiguousarray(days[:40, ::4, ::4])
    ways, ours = list(product(get_args(Algorithm), (False, True))), poisson(part)
    yield from (trials := [row(part, *ours, way, _TRIAL_SECONDS) for way in ways])
    best, (seconds, fit) = ways[np.argmin([trial[-1] for trial in trials])], poisson(days)
    yield row(days, seconds, fit, best, _CAP_TIMES * seconds)


def in_hope_fits(days: np.ndarray) -> list[object]:
    works = partial(tfmcp.fit, days, 8, method="poisson"), partial(tfmcp.fit, days, 4)
    poisson, hope, ratio = take_turns(*works, _ROUNDS)
    return [f"{poisson:.2f} s", f"{hope:.2f} s", f"{ratio:.1f}"]


def extra_memory(counts: np.ndarray) -> Iterator[list[object]]:
    floats = counts.astype(np.float32)
    for series in (floats, counts):
        yield [series.dtype, f"{peak_bytes(partial(tfmcp.fit, series, 4)) / floats.nbytes:.1%}"]


def growth(small: np.ndarray, large: np.ndarray) -> list[object]:
    works = [partial(tfmcp.fit, series, 4) for series in (large, small)]
    memory = peak_bytes(works[0]) / peak_bytes(works[1])
    return [f"{take_turns(works[0], works[1], _ROUNDS)[2]:.1f}", f"{memory:.1f}"]


def refits() -> Iterator[list[object]]:
    """What the app does for its first fit of a data set, and then for a change."""
    first = Settings(4)

    def begin() -> Moments:
        dataset = Dataset("Taxi", taxi_year())
        _ = dataset.digest, dataset.summary
        estimate(moments := Moments(dataset.select(Subset("business"))), first)
        return moments

    changes: list[dict[str, Any]] = [{"r": 3}, {"r": 5}]
    changes += [{"method": name} for name in ("cpca", "1hope", "cals", "coals", "refined")]
    for change in changes:
        ratios = []
        for _ in range(_ROUNDS):
            whole, moments = timed(begin)
            ratios.append(timed(partial(estimate, moments, replace(first, **change)))[0] / whole)
        yield [" = ".join(map(str, *change.items())), f"{np.median(ratios):.2f}"]


def main() -> None:
    days, sim = taxi_business_days(), tfmcp.simulate()
    tfmcp.fit(days[:40], 4, method="poisson")  # Imports and compiling are not what is measured.
    print(f"The taxi series is made of {TAXI_NAME}.\n")
    print_table(
        [
            "Series",
            "Method",
            "Explained",
            "Our time",
            *(f"`parafac`, {label}" for label in _PARAFAC),
        ],
        chain(
            against_tensorly("taxi business days, r = 4", days, 4, svd_runs=1),
            against_tensorly("simulated, 400 × 40 × 40, r = 3", sim.series.values, 3, _ROUNDS),
        ),
    )
    print(
        f"`cp_apr` is stopped after the outer iteration that passes {_TRIAL_SECONDS} s on the "
        f"part, and {_CAP_TIMES} times Poisson's time on the whole. Where its "
        "deviance is still the higher, the ratio of times is a lower bound.\n"
    )
    print_table(
        [
            "Counts, r = 4",
            "Algorithm",
            "Poisson's time",
            "`cp_apr`'s time, when stopped",
            "Its time ÷ Poisson's",
            "Its deviance ÷ Poisson's",
        ],
        against_cp_apr(days),
    )
    print_table(["Poisson, r = 8", "HOPE, r = 4", "In HOPE fits"], [in_hope_fits(days)])
    longer = drawn_around(days, PAPER_DAYS)
    print_table(
        ["Stored as", "Extra memory, as a share of the series in float32"], extra_memory(longer)
    )
    busiest = np.argsort(-days.sum(axis=(0, 2, 3), dtype=np.int64))[:22]
    fewer_zones = np.ascontiguousarray(days[:, busiest][:, :, busiest])
    print_table(
        ["A series ten times as large", "HOPE's time grows by", "Its memory grows by"],
        [
            ["From 226 to 2,262 days", *growth(longer[: PAPER_DAYS // 10], longer)],
            ["From 22 to 69 zones", *growth(fewer_zones, days)],
        ],
    )
    print_table(["From HOPE with r = 4 to", "Time ÷ the first fit's"], refits())


if __name__ == "__main__":
    main()
