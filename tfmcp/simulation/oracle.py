"""The best that any estimator could do: each loading, with everything else known."""

import numpy as np

from tfmcp.model import Loadings
from tfmcp.moments.algebra import column_dots, rebuild, unit_columns
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.simulation.generator import Simulation


def oracle_loadings(simulation: Simulation) -> Loadings:
    """Generalised least squares for one loading, given the others, the factors and the noise."""
    truth, psi = simulation.loadings, simulation.psi
    scores = simulation.factors * simulation.weights
    noise = Autocovariance.of(simulation.series.values - rebuild(truth, scores))
    # Ψ⁻¹ a up to a scale, for equal correlations.
    duals = [a - a.sum(axis=0) * psi / (1 - psi + len(a) * psi) for a in truth]
    gains = np.array([column_dots(a, b) for a, b in zip(truth, duals, strict=True)])
    information = simulation.weights * np.sum(simulation.factors**2, axis=0)
    return tuple(
        unit_columns(
            loading * information * np.delete(gains, k, axis=0).prod(axis=0)
            + np.einsum("tr,rtd->dr", simulation.factors, noise.fibres(duals, k))
        )
        for k, loading in enumerate(truth)
    )
