"""Time and memory of a fit, as ratios of runs that take turns. No run reuses another's work."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from tensorly.decomposition import parafac

import tfmcp
from benchmarks.common import TAXI_NAME, drawn_around, print_table, taxi_business_days, taxi_year
from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.estimators.fitting import estimate
from tfmcp.model import Settings
from tfmcp.moments.core import Moments

Work = Callable[[], Any]
PAPER_DAYS = 2262
# BLAS threads spin for a while after their work, which would slow whatever runs next.
_REST_SECONDS = 0.2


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
    series: np.ndarray, r: int, truth: Any, rounds: int, start: str = "random"
) -> list[object]:
    rows = []
    for seed in range(rounds):
        theirs, found = timed(partial(parafac, series, r, init=start, random_state=seed))
        ours, fit = timed(partial(tfmcp.fit, series, r))
        if truth:
            quality = [tfmcp.loading_error(a, truth) for a in (fit.loadings, found.factors[1:])]
        else:
            left = np.square(series - found.to_tensor()).sum(dtype=float)
            quality = [fit.explained, 1 - left / np.square(series).sum(dtype=float)]
        rows.append([ours, theirs, theirs / ours, *quality])
    ours, theirs, ratio, our_quality, their_quality = np.median(rows, axis=0)
    what = "loading error" if truth else "explained"
    accuracy = f"{what} {our_quality:.3f} against {their_quality:.3f}"
    return [f"{ours:.3f} s", f"{theirs:.2f} s", f"{ratio:.1f}", accuracy]


def at_the_papers_size(counts: np.ndarray) -> Iterator[list[object]]:
    floats = counts.astype(np.float32)
    matrix = floats.reshape(len(floats), -1)
    vector = np.ones(matrix.shape[1], np.float32)
    for series in (floats, counts):
        work = partial(tfmcp.fit, series, 4)
        fit, one_pass, passes = take_turns(work, lambda: matrix @ vector, 5)
        memory = f"{peak_bytes(work) / floats.nbytes:.1%}"
        yield [series.dtype, f"{fit:.2f} s", f"{one_pass:.3f} s", f"{passes:.0f}", memory]


def growth(small: np.ndarray, large: np.ndarray) -> list[object]:
    works = [partial(tfmcp.fit, series, 4) for series in (large, small)]
    memory = peak_bytes(works[0]) / peak_bytes(works[1])
    return [f"{take_turns(works[0], works[1], 5)[2]:.1f}", f"{memory:.1f}"]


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
        for _ in range(5):
            whole, moments = timed(begin)
            ratios.append(timed(partial(estimate, moments, replace(first, **change)))[0] / whole)
        yield [" = ".join(map(str, *change.items())), f"{np.median(ratios):.2f}"]


def main() -> None:
    days, sim = taxi_business_days(), tfmcp.simulate()
    tfmcp.fit(sim.series, 3)  # Imports are not what is measured.
    print(f"The taxi series is made of {TAXI_NAME}.\n")
    print_table(
        ["Series", "HOPE", "TensorLy", "Times faster", "Accuracy"],
        [
            [
                "251 × 69 × 69 × 24, r = 4, random start",
                *against_tensorly(days.astype(np.float32), 4, None, 3),
            ],
            *(
                [
                    f"400 × 40 × 40, r = 3, {start} start",
                    *against_tensorly(sim.series.values, 3, sim.loadings, 21, start),
                ]
                for start in ("svd", "random")
            ),
        ],
    )
    longer = drawn_around(days, PAPER_DAYS)
    print_table(
        [f"{PAPER_DAYS:,} days", "HOPE", "One pass", "Passes", "Extra memory, of the float32 size"],
        at_the_papers_size(longer),
    )
    busiest = np.argsort(-days.sum(axis=(0, 2, 3), dtype=np.int64))[:22]
    fewer_zones = np.ascontiguousarray(days[:, busiest][:, :, busiest])
    print_table(
        ["Ten times the", "Times the time", "Times the memory"],
        [
            ["days (226 to 2,262)", *growth(longer[: PAPER_DAYS // 10], longer)],
            ["cells (22 to 69 zones)", *growth(fewer_zones, days)],
        ],
    )
    print_table(["From HOPE with r = 4 to", "Share of the first fit's time"], refits())


if __name__ == "__main__":
    main()
