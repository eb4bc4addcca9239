"""A simulated series that needs no explaining: customers by shop and hour, one table a day."""

from dataclasses import dataclass

import numpy as np

from tfmcp.estimators.fitting import fit
from tfmcp.measures.matching import aligned_to
from tfmcp.model import Loadings
from tfmcp.moments.algebra import khatri_rao, rebuild, unit_columns
from tfmcp.series import Array
from tfmcp.simulation.generator import simulate

SHOPS = tuple("ABCDEFGH")
HOURS = tuple(range(8, 20))
NAMES = ("Morning rush", "Afternoon stroll")
DAYS = 200

_STRENGTH = 12.0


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
