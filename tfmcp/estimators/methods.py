"""The table of methods."""

from collections.abc import Callable
from dataclasses import dataclass

from tfmcp.estimators.als import als, als_sweep, cals
from tfmcp.estimators.cpca import cpca
from tfmcp.estimators.hope import hope, iso_sweep, one_step_hope
from tfmcp.estimators.iteration import Sweep
from tfmcp.estimators.oals import coals, oals, oals_sweep
from tfmcp.estimators.problem import Problem
from tfmcp.estimators.refined import refined
from tfmcp.model import Fit, Loadings, Settings


@dataclass(frozen=True)
class Method:
    label: str
    description: str
    estimate: Callable[[Problem], Loadings]
    sweep: Callable[[Settings], Sweep] | None = None
    """The step that the method repeats to a fixed point, if it has one."""
    takes_start: bool = True
    uses_floor: bool = False
    in_paper: bool = True
    refills_gaps: bool = False
    """Whether `estimate` deals with missing cells itself."""


METHODS = {
    "hope": Method(
        "HOPE",
        "The paper's method: starts from cPCA, then separates the patterns sweep by sweep.",
        hope,
        iso_sweep,
        uses_floor=True,
    ),
    "refined": Method(
        "Refined",
        "Beyond the paper: goes on from HOPE to the best fit, given the noise that it finds.",
        refined,
        in_paper=False,
        refills_gaps=True,
    ),
    "cpca": Method(
        "cPCA",
        "Principal components, folded back into patterns. Quick, but biased when patterns overlap.",
        cpca,
        takes_start=False,
    ),
    "1hope": Method(
        "1HOPE", "cPCA followed by a single sweep of HOPE.", one_step_hope, uses_floor=True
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
    ),
    "oals": Method(
        "OALS",
        "Like cOALS, but from random starts. For comparison.",
        oals,
        oals_sweep,
        takes_start=False,
    ),
}


def is_vector(fit: Fit) -> bool:
    """Whether at most one mode has several labels. Every method then gives the eigenvectors."""
    return sum(len(a) > 1 for a in fit.loadings) < 2
