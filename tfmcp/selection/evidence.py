"""Three ways to count the patterns from the lagged spectrum, before anything is fitted."""

from bisect import insort
from dataclasses import dataclass

import numpy as np

from tfmcp.diagnostics.residual import cells_or_totals
from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_settings, check_whole_number
from tfmcp.model import Settings
from tfmcp.moments.spectrum import lag_average
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, Progress, silent
from tfmcp.selection.components import Components, principal_components
from tfmcp.selection.thresholds import CHOICE
from tfmcp.series import Array
from tfmcp.study import Study

# A factor lies among the leading principal components, whose choice ignores the order of time.
# Testing there alone keeps the test exact, and leaves out most of the noise. A weak factor shows
# best among few of them, and one behind strong correlated noise only among many.
_FEW_COMPONENTS, _SPARE_COMPONENTS = (12, 5), 40


@dataclass(frozen=True, eq=False)
class ShuffleTest:
    count: int
    """How many eigenvalues in a row beat chance."""
    values: Array
    """The size of each eigenvalue that was tested, on the centred series."""
    by_chance: Array
    """What shuffled copies reach once in a hundred times, without the directions before it."""


def _shuffled(scores: Array, h: int, seed: int, callback: Callback) -> Array:
    """The symmetrised autocovariance of each shuffled copy."""
    random, copies = np.random.default_rng(seed), []
    for _ in range(CHOICE.shuffles):
        callback(Progress("Comparing with shuffled copies"))
        copy = scores[random.permutation(len(scores))]
        copies.append(copy.T @ lag_average(copy, h))
    return np.array(copies)


def _shuffle_test(scores: Array, shuffled: Array, h: int, max_rank: int) -> ShuffleTest:
    """Shuffling time destroys memory and nothing else, so it shows what noise alone gives."""
    values, vectors = np.linalg.eigh(scores.T @ lag_average(scores, h))
    order = np.argsort(-np.abs(values), kind="stable")
    sizes, vectors, limits = np.abs(values[order]), vectors[:, order], []
    copies = vectors.T @ shuffled[:, : len(sizes), : len(sizes)] @ vectors
    place = round(CHOICE.significance * (CHOICE.shuffles + 1))
    for j in range(min(max_rank, len(sizes))):
        limits.append(_ranked_norm(copies[:, j:, j:], place))
        if sizes[j] <= limits[-1]:
            return ShuffleTest(j, sizes[: j + 1], np.array(limits))
    return ShuffleTest(len(limits), sizes[: len(limits)], np.array(limits))


def _ranked_norm(matrices: Array, place: int) -> float:
    """The spectral norm that comes in this place, from the top, among symmetric matrices.

    A high power bounds each norm closely from above, so that few need their eigenvalues.
    """
    unit = np.abs(matrices).max() or 1
    bounds = unit * np.sum(np.linalg.matrix_power(matrices / unit, 8) ** 2, axis=(1, 2)) ** (1 / 16)
    norms = [0.0] * place
    for i in np.argsort(-bounds):
        if bounds[i] <= norms[-place]:
            break
        insort(norms, float(np.abs(np.linalg.eigvalsh(matrices[i])).max()))
    return norms[-place]


def eigenvalue_ratios(spectrum: Array, max_rank: int) -> Array:
    """|λ_r| / |λ_r+1| for r = 1, 2, …: the largest marks the edge of the signal."""
    sizes = np.abs(np.append(spectrum, 0)[: max_rank + 1])
    sizes = np.maximum(sizes, 1e-12 * sizes[0] or 1)
    # With nothing after it, the last eigenvalue of a narrow series would always win.
    return (sizes[:-1] / sizes[1:])[: max(len(spectrum) - 1, 1)]


def information_criterion(components: Components, max_rank: int) -> Array:
    """Bai and Ng's IC_p2 for r = 0, 1, …, on the centred series: the least is best.

    It looks at variance and not at memory, so it counts correlated noise as factors too.
    """
    steps, cells = len(components.scores), components.n_cells
    variances = components.variances[: max(min(max_rank, min(steps, cells) // 2), 1)]
    left = np.maximum(1 - np.cumsum(np.append(0, variances)), 1e-12)
    penalty = (steps + cells) / (steps * cells) * np.log(min(steps, cells))
    return np.log(left) + penalty * np.arange(len(left))


@dataclass(frozen=True, eq=False)
class RankEvidence:
    """Eigenvalues are in units of the variance of the series."""

    max_rank: int
    spectrum: Array
    """The leading eigenvalues of the series as it is fitted, by magnitude."""
    ratios: Array
    criterion: Array
    shuffle: ShuffleTest | None
    """None at lag 0, where the order of time plays no part."""
    mean_share: float
    """The mean's part of the sum of squares that is fitted."""
    steps: int

    @property
    def votes(self) -> dict[str, int]:
        shuffled = {"shuffle test": self.shuffle.count} if self.shuffle else {}
        return shuffled | {
            "eigenvalue ratio": int(self.ratios.argmax()) + 1,
            "information criterion": int(self.criterion.argmin()),
        }

    @property
    def count(self) -> int:
        return self.shuffle.count if self.shuffle else self.votes["information criterion"]

    @property
    def needs_fits(self) -> bool:
        """Whether counting is not enough: the mean takes patterns too, or the count has no end."""
        level_only = not self.count and self.mean_share > CHOICE.mean_by_chance / self.steps
        return level_only or self.mean_share > CHOICE.mean_dominates or self.count >= self.max_rank


def components_of(study: Study, settings: Settings) -> Components:
    """Those of a large sparse series are of its totals by label."""

    def find() -> Components:
        return principal_components(cells_or_totals(study.fitted_moments(settings)), study.callback)

    return study.cached(("components", settings.center, settings.set_aside), find)


def evidence_of(study: Study, settings: Settings, max_rank: int) -> RankEvidence:
    key = ("rank", settings.h, settings.center, settings.seed, settings.set_aside, max_rank)
    plain = Settings(1, settings.h, center=settings.center, seed=settings.seed)
    return study.cached(
        key, lambda: weigh(components_of(study, settings), plain, max_rank, study.callback)
    )


def weigh(
    components: Components, settings: Settings, max_rank: int, callback: Callback = silent
) -> RankEvidence:
    steps, h = len(components.scores), settings.h
    check_whole_number("max_rank", max_rank, 1)
    check_settings(settings, steps)
    if steps < h + CHOICE.fewest_pairs or not components.variance:
        problem = "is too short" if components.variance else "never changes"
        raise InputError(
            f"The series {problem}, so its patterns cannot be counted. That takes at least "
            f"{h + CHOICE.fewest_pairs} time steps that differ."
        )
    spectrum = components.spectrum(h, center=settings.center)
    with single_threaded_blas():
        scores, tests = components.scores[:, : max_rank + _SPARE_COMPONENTS], []
        if h:
            shuffled = _shuffled(scores, h, settings.seed, callback)
            widths = None, *_FEW_COMPONENTS
            tests = [_shuffle_test(scores[:, :width], shuffled, h, max_rank) for width in widths]
    return RankEvidence(
        max_rank,
        spectrum[: max_rank + 5],
        eigenvalue_ratios(spectrum, max_rank),
        information_criterion(components, max_rank),
        max(tests, key=lambda test: test.count, default=None),
        0.0 if settings.center else components.mean_share,
        steps,
    )
