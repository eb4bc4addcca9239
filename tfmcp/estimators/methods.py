"""The table of methods."""

from collections.abc import Callable
from dataclasses import dataclass

from tfmcp.estimators.als import als, als_sweep, cals
from tfmcp.estimators.cpca import cpca
from tfmcp.estimators.hope import hope, iso_sweep, one_step_hope
from tfmcp.estimators.iteration import JackknifeSweep, Refit, Sweep
from tfmcp.estimators.oals import coals, oals, oals_sweep
from tfmcp.estimators.poisson import poisson, poisson_refit, poisson_scores
from tfmcp.estimators.problem import Problem, Solution
from tfmcp.estimators.refined import refined, refined_jackknife_sweep
from tfmcp.estimators.scores import linear_scores
from tfmcp.model import Fit, Loadings, Scorer, Settings
from tfmcp.moments.core import Moments


@dataclass(frozen=True)
class Method:
    """An estimator, with what it assumes and supports. Nothing else should test its name."""

    label: str
    description: str
    estimate: Callable[[Problem], Loadings | Solution]
    sweep: Callable[[Settings], Sweep] | None = None
    """The step that the method repeats to a fixed point, if it has one."""
    takes_start: bool = True
    uses_floor: bool = False
    in_paper: bool = True
    refills_gaps: bool = False
    """Whether `estimate` deals with missing cells itself."""
    allows_overlap: bool = False
    """Whether it takes the other patterns out before it estimates one. If not, it assumes
    orthogonal patterns and uncorrelated factors."""
    needs_memory: bool = True
    """Whether it sees only what carries over from one step to the step h later."""
    random_starts: bool = False
    """Whether `n_starts` and `seed` apply."""
    single_sweep: bool = False
    ties_loadings: bool = False
    """Whether it may give several patterns the very same loading in a mode."""
    guides_rank: bool = False
    """Whether its fits at r = 1, 2, … are good enough to choose r by. If not, HOPE's are used."""
    non_negative: bool = False
    """Whether it needs non-negative data that are not centred. Its loadings and factors are then
    non-negative, its patterns add up to each complete step's total, and it has a deviance."""
    needs_cells: bool = False
    """Whether it needs a number for every cell of a step, which a large sparse series refuses."""
    caveat: str = ""
    """What a reader should know of a method that goes beyond the paper."""
    jackknife_sweep: Callable[[Problem, Loadings], JackknifeSweep] | None = None
    """For a method without `sweep`: how to refit from given loadings. With neither, the jackknife
    refits from scratch."""
    refit: Callable[[Moments, Fit], Refit] | None = None
    """In place of both, for a method that does not work on the autocovariance."""
    scorer: Scorer = linear_scores
    """The factors of new time steps, for `Fit.transform`."""


METHODS = {
    "hope": Method(
        "HOPE",
        "The paper's method: starts from cPCA, then separates the patterns sweep by sweep.",
        hope,
        iso_sweep,
        uses_floor=True,
        allows_overlap=True,
        guides_rank=True,
    ),
    "refined": Method(
        "Refined",
        "Beyond the paper: goes on from HOPE to the best fit, given the noise that it finds.",
        refined,
        in_paper=False,
        refills_gaps=True,
        allows_overlap=True,
        needs_memory=False,
        ties_loadings=True,
        needs_cells=True,
        guides_rank=True,
        caveat="Refined goes beyond the paper, whose theory does not cover it. It starts from "
        "HOPE, estimates how large and how correlated the noise is along each mode, and then fits "
        "all the data by least squares, giving less weight to what is noisy. It does not need "
        "factors with memory, but unlike HOPE it can take strong noise for a pattern.",
        jackknife_sweep=refined_jackknife_sweep,
    ),
    "poisson": Method(
        "Poisson",
        "Beyond the paper: for counts and other amounts. Splits each total among the patterns.",
        poisson,
        in_paper=False,
        refills_gaps=True,
        allows_overlap=True,
        needs_memory=False,
        guides_rank=True,
        non_negative=True,
        caveat="Poisson goes beyond the paper, whose theory does not cover it. It splits every "
        "value among patterns that are never negative, and expects larger values to vary more, "
        "as counts do. It does not need factors with memory, and factors may move together, but "
        "unlike HOPE it can take strong noise for a pattern.",
        refit=poisson_refit,
        scorer=poisson_scores,
    ),
    "cpca": Method(
        "cPCA",
        "Principal components, folded back into patterns. Quick, but biased when patterns overlap.",
        cpca,
        takes_start=False,
    ),
    "1hope": Method(
        "1HOPE",
        "cPCA followed by a single sweep of HOPE.",
        one_step_hope,
        uses_floor=True,
        allows_overlap=True,
        single_sweep=True,
    ),
    "cals": Method(
        "cALS",
        "Refines each cPCA pattern on its own. Overlapping patterns tend to merge.",
        cals,
        lambda _: als_sweep,
    ),
    "coals": Method(
        "cOALS",
        "Refines the cPCA patterns together, making them orthogonal before each sweep.",
        coals,
        oals_sweep,
    ),
    "als": Method(
        "ALS",
        "Like cALS, but from random starts. For comparison.",
        als,
        lambda _: als_sweep,
        takes_start=False,
        random_starts=True,
        needs_cells=True,
    ),
    "oals": Method(
        "OALS",
        "Like cOALS, but from random starts. For comparison.",
        oals,
        oals_sweep,
        takes_start=False,
        random_starts=True,
        needs_cells=True,
    ),
}


def is_vector(fit: Fit) -> bool:
    """Whether at most one mode has several labels. The fit is then the eigenvectors.

    A non-negative method has no eigenvectors to fall back on, and runs as it always does.
    """
    one_mode = sum(len(a) > 1 for a in fit.loadings) < 2
    return one_mode and not METHODS[fit.settings.method].non_negative
