"""The paper's comparison of models: CP, a Tucker factor model and a vector factor model."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tfmcp.comparison.subspace import SubspaceFit, projected_on, tucker_model, vector_model
from tfmcp.comparison.thresholds import THRESHOLDS
from tfmcp.data.lazy import take_steps
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.estimators.methods import METHODS, is_vector
from tfmcp.estimators.set_aside import as_fitted
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit, Loadings
from tfmcp.moments.core import Moments
from tfmcp.moments.regression import Regression
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, Progress, silent

_RIVALS: dict[str, Callable[[Moments, Loadings, int, Callback], SubspaceFit]] = {
    "Tucker": tucker_model,
    "Vector": vector_model,
}


@dataclass(frozen=True, eq=False)
class ModelComparison:
    table: pd.DataFrame
    """By "CP", "Tucker" and "Vector". One that cannot be fitted is left out, with a note."""
    n_held_out: int
    notes: list[str]

    def to_frame(self) -> pd.DataFrame:
        table = self.table.reindex(["CP", *_RIVALS]).rename_axis("model")
        return table[["explained", "held_out", "parameters"]]

    @property
    def sentence(self) -> str:
        parts = [
            f"{kind} explains {explained:.1%} with {parameters:,.0f} numbers"
            + ("." if math.isnan(held_out) else f", and {held_out:.1%} when held out.")
            for kind, explained, held_out, parameters in self.to_frame().itertuples()
            if kind in self.table.index
        ]
        return " ".join([*parts, *self.notes])


def models_of(analysis: ScaledFit, callback: Callback = silent) -> ModelComparison:
    fit, key = analysis.fit, ("models", analysis.fit.settings.h)
    return analysis.cached(
        key, lambda: compare_models(as_fitted(analysis.moments, fit), fit, callback)
    )


@single_threaded_blas()
def compare_models(moments: Moments, fit: Fit, callback: Callback = silent) -> ModelComparison:
    """Fit the other models to the series of `fit`, and all three again without its last steps."""
    method, (steps, *dims) = METHODS[fit.settings.method], moments.series.shape
    # A method that fits the values is set against rivals that do, not ones that need memory.
    h = fit.settings.h if method.needs_memory or is_vector(fit) else 0
    rows = {"CP": _row(f"CP ({method.label})", fit, fit.r * sum(dims), fit.r)}
    notes = ["With one mode, the three models are the same."] * is_vector(fit)
    rivals = dict.fromkeys(_RIVALS, vector_model) if is_vector(fit) else _RIVALS
    for kind, rival in rivals.items():
        callback(Progress(f"Fitting the {kind} model"))
        try:
            found = rival(moments, fit.loadings, h, callback)
        except InputError as error:
            notes.append(str(error))
            continue
        name, loadings = kind, found.n_factors * moments.n_observed
        if len(found.bases) > 1:
            name += " " + " × ".join(str(basis.shape[1]) for basis in found.bases)
            loadings = sum(basis.size for basis in found.bases)
        rows[kind] = _row(name, found, loadings, found.n_factors)
    table = pd.DataFrame.from_dict(rows, "index")
    table["parameters"] = table["loadings"] + steps * table["factors"]

    n_late = math.ceil(THRESHOLDS.held_out * steps)
    with suppress(InputError):  # Too few steps, or nothing in one part.
        early, late = (
            Moments(take_steps(moments.series, part), center=moments.center)
            for part in np.split(np.arange(steps), [steps - n_late])
        )
        refit = estimate(early, replace(fit.settings, set_aside=False), callback)
        table.loc["CP", "held_out"] = _held_out(refit, late)
        for kind in list(rows)[1:]:
            if bases := rivals[kind](early, refit.loadings, h, callback).bases:
                table.loc[kind, "held_out"] = projected_on(late, bases, callback).explained
    if table["held_out"].isna().any():
        notes.append("A held-out share is blank where the steps are too few, empty or too large.")
    return ModelComparison(table, n_late, notes)


def _row(name: str, found: Fit | SubspaceFit, loadings: int, factors: int) -> dict[str, Any]:
    return {
        "name": name + " (not converged)" * (not found.converged),
        "explained": found.explained,
        "held_out": math.nan,
        "explained_about_the_mean": found.explained_about_mean,
        "loadings": loadings,
        "factors": factors,
    }


def _held_out(refit: Fit, late: Moments) -> float:
    refit = replace(refit, mean=late.mean if late.center else None)
    scores = refit.transform(late.series) * refit.weights / late.scan.unit
    held = Regression(late.spectra().blocks, refit.loadings).explained_squares(scores)
    return min(held / late.working_squares, 1)
