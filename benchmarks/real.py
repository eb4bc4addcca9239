"""The scoreboard: whether each real series opens on its known answer, and what that costs."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import xarray as xr
from tensorly.decomposition import non_negative_parafac, parafac

import tfmcp
from benchmarks.common import print_table
from benchmarks.known_answers import KNOWN_ANSWERS, NOTHING, with_nothing
from benchmarks.real_series import FOLDER, REAL_SERIES, real_series
from tfmcp.analysis.opening import fit_study
from tfmcp.comparison.variants import prepare_compare
from tfmcp.data.dataset import Dataset
from tfmcp.data.samples import SAMPLES, load_sample
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.estimators.methods import METHODS
from tfmcp.progress import silent
from tfmcp.selection.automatic import AUTO, CHOSEN, choose
from tfmcp.selection.start import preset_of
from tfmcp.selection.tune import prepare_tune
from tfmcp.simulation.counts import SCENARIOS, Troubles, simulate_counts
from tfmcp.study import Study

T = TypeVar("T")

DRAWS = 10
_ALL_TROUBLES = Troubles(True, True, True, True, True)


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def tensorly_loop(series: xr.DataArray) -> None:
    """What a user would write: r = 1 to 8, on the whole and on both halves."""
    values = np.nan_to_num(series.values.astype(float))
    fit = non_negative_parafac if values.min() >= 0 else parafac
    for part in (values, *np.array_split(values, 2)):
        for r in range(1, 9):
            fit(part, r, init="random", random_state=0)


def over_the_loop(dataset: Dataset, series: xr.DataArray) -> float:
    """The median of three turns. Each choice starts from a new study."""
    days = preset_of(dataset)[0]

    def choice() -> None:
        tfmcp.analyze(replace(dataset), days=days)

    turns = [(timed(choice)[1], timed(partial(tensorly_loop, series))[1]) for _ in range(3)]
    return float(np.median([ours / theirs for ours, theirs in turns]))


def next_rank(analysis: tfmcp.Analysis) -> float:
    """The seconds that a fit with one pattern fewer, or else with two, takes after the choice."""
    settings = replace(analysis.fit.settings, r=analysis.fit.r - 1 or 2)
    return timed(partial(analysis._scaled.study.fit, settings))[1]


def score(name: str, dataset: Dataset) -> list[object]:
    _ = dataset.series
    analysis, seconds = timed(partial(tfmcp.analyze, dataset, days=preset_of(dataset)[0]))
    fit, diagnosis = analysis.fit, analysis.diagnose()
    found, is_right = KNOWN_ANSWERS[name](analysis) if name in KNOWN_ANSWERS else ("", True)
    is_small = analysis.series.size < 2_000_000
    ratio = over_the_loop(dataset, analysis.series) if is_small else None
    return [
        name,
        " × ".join(f"{size:,}" for size in dataset.series.shape),
        f"{analysis.view.title()}, {METHODS[fit.settings.method].label}, r = {fit.r}",
        found,
        "yes" if is_right and diagnosis.trusted else "NO",
        f"{seconds:.1f} s",
        f"{ratio:.1f}" if ratio else "",
        f"{next_rank(analysis) / seconds:.2f}",
    ]


def scoreboard(names: Iterable[str]) -> Iterator[list[object]]:
    for name in names:
        yield score(name, replace(real_series(name), preset={}))


def with_nothing_in_them() -> Iterator[list[object]]:
    for kind in NOTHING:
        found = [tfmcp.analyze(with_nothing(kind, seed)).diagnose() for seed in range(2 * DRAWS)]
        yield [kind, sum(each.trusted for each in found), sum(each.nothing_moves for each in found)]


def costs(dataset: Dataset) -> Iterator[list[object]]:
    """In HOPE fits at r = 4, each from nothing."""
    unit = np.median([timed(partial(tfmcp.fit, dataset.series, 4))[1] for _ in range(5)])

    def row(name: str, *works: Callable[[], object]) -> list[object]:
        return [name, f"{sum(timed(work)[1] for work in works) / unit:.1f}"]

    study = Study(dataset)
    yield row("The whole choice", partial(choose, study))
    chosen = fit_study(study, None, AUTO, {})
    hope = fit_study(Study(dataset), 4, "hope", {})
    for name, analysis, automatic in (("the choice", chosen, CHOSEN), ("HOPE at r = 4", hope, ())):
        yield row(f"Diagnostics, after {name}", partial(diagnose, analysis))
        yield row(f"Compare, after {name}", partial(prepare_compare, analysis))
        yield row(f"Tune, after {name}", partial(prepare_tune, analysis, silent, automatic))


def simulated_counts() -> Iterator[list[object]]:
    for name, troubles in {**SCENARIOS, "All of these at once": _ALL_TROUBLES}.items():
        draws = [simulate_counts(troubles, seed=seed) for seed in range(DRAWS)]
        fits = [tfmcp.analyze(draw.series).fit for draw in draws]
        errors = [
            tfmcp.loading_error(fit.loadings, draw.loadings)
            for fit, draw in zip(fits, draws, strict=True)
            if fit.r == draw.volumes.shape[1]
        ]
        hope = sum(METHODS[fit.settings.method].in_paper for fit in fits)
        close = sum(error < 0.1 for error in errors)
        yield [name, len(errors), close, float(np.median(errors)), hope]


def main() -> None:
    tfmcp.fit(simulate_counts(Troubles()).series, 2, method="poisson")  # Compiles its kernels.
    header = [
        "Series",
        "Shape",
        "Opens on",
        "Known answer",
        "Right",
        "Time",
        "Time ÷ the loop's",
        "Changing r ÷ the choice",
    ]
    print_table(header, scoreboard(REAL_SERIES if FOLDER.exists() else ["flights"]))
    print_table(header, (score(each.title, load_sample(key)) for key, each in SAMPLES.items()))
    header = [
        f"Simulated series, {2 * DRAWS} draws",
        "Fits that hold up",
        "Told that nothing moves together",
    ]
    print_table(header, with_nothing_in_them())
    name = "taxi business days" if FOLDER.exists() else "flights"
    print_table(
        [f"Work on the {name}", "Time ÷ one HOPE fit's"],
        costs(replace(real_series(name), preset={})),
    )
    header = [
        f"Simulated counts, {DRAWS} draws",
        "True r found",
        "Also with a loading error under 0.1",
    ]
    print_table([*header, "Median loading error", "HOPE chosen"], simulated_counts())


if __name__ == "__main__":
    main()
