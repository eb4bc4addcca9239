"""The two assumptions on the factors: each carries over h steps, and none is tied to another."""

from dataclasses import dataclass

import numpy as np

from tfmcp.diagnostics.thresholds import CHECKS
from tfmcp.diagnostics.verdict import USE_HOPE, Remedy, Verdict, named, trying_refined
from tfmcp.estimators.methods import METHODS, is_vector
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit
from tfmcp.moments.algebra import column_dots, unit_columns
from tfmcp.series import Array
from tfmcp.study import without_lag

_BARTLETT_LAGS = 60


@dataclass(frozen=True, eq=False)
class FactorLinks:
    lag: int
    """The fit's h, or 1 if that is 0."""
    at_once: Array
    """r × r: correlations at the same time step."""
    lagged: Array
    """r × r: row's factor with column's, `lag` steps later."""
    margin: Array
    """r × r: how large a correlation two unrelated factors with this much memory could show."""
    carry_over: Array
    """(r,): the mean of f_{t−lag} f_t. A steady level counts, as it does for the estimators."""
    memory_margin: float

    @property
    def beyond_chance(self) -> Array:
        """r × r: each pair's strongest correlation, with its sign, or zero if chance may do it."""
        both = np.stack([self.at_once, self.lagged, self.lagged.T])
        strongest = np.take_along_axis(both, np.abs(both).argmax(axis=0)[None], axis=0)[0]
        return np.triu(np.where(np.abs(strongest) > self.margin, strongest, 0), 1)


def factor_links(fit: Fit) -> FactorLinks:
    factors, steps, lag = fit.factors, len(fit.factors), max(without_lag(fit.settings).h, 1)
    moving = factors - factors.mean(axis=0)
    unit = unit_columns(moving * (moving.std(axis=0) > 1e-6))
    lags = range(1, min(_BARTLETT_LAGS, steps // 4) + 1)
    memory = np.array([column_dots(unit[:-k], unit[k:]) for k in lags]).reshape(-1, fit.r)
    # Bartlett's formula: two slow series have few independent steps between them.
    independent = steps / np.maximum(1 + 2 * memory.T @ memory, 1)
    margin = max(CHECKS.weak_memory, min(2 / np.sqrt(steps - lag), 0.5))
    return FactorLinks(
        lag,
        at_once=unit.T @ unit,
        lagged=unit[:-lag].T @ unit[lag:],
        margin=np.tanh(CHECKS.factor_chance / np.sqrt(np.maximum(independent - 3, 1))),
        carry_over=np.clip(np.mean(factors[:-lag] * factors[lag:], axis=0), -1, 1),
        memory_margin=margin,
    )


def correlation_verdict(analysis: ScaledFit, links: FactorLinks) -> Verdict:
    fit, title = analysis.fit, "Uncorrelated factors"
    if fit.r == 1 or (method := METHODS[fit.settings.method]).non_negative:
        return Verdict(title, "good", "This fit does not assume that factors are uncorrelated.")
    if len(fit.factors) < CHECKS.fewest_steps:
        return Verdict(title, "note", "The series is too short to tell.")
    strengths = np.abs(links.beyond_chance)
    i, j = np.unravel_index(strengths.argmax(), strengths.shape)
    if strengths[i, j] >= CHECKS.strong:
        count, pairs = np.count_nonzero(strengths >= CHECKS.strong), fit.r * (fit.r - 1) // 2
        sentence = (
            f"The factors of {analysis.names[i]} and {analysis.names[j]} are correlated "
            f"({links.beyond_chance[i, j]:+.2f}), where the model assumes that they are not."
        )
        sentence += f" In all, {count} of the {pairs} pairs are." if count > 1 else ""
    elif np.count_nonzero(np.abs(fit.factors.mean(axis=0)) > CHECKS.shared_level) > 1:
        sentence = (
            "The factors' ups and downs are not clearly related, but they share a level away from "
            "zero, as factors of counts do. The model counts that as correlation."
        )
    else:
        return Verdict(title, "good", "The factors are not correlated beyond chance, or barely.")

    if method.allows_overlap or is_vector(fit):
        advice = (
            "This is usual in real data, and the loadings do not rest on it. Look for a common "
            "cause, such as the season, before you read the factors as separate stories."
        )
        return Verdict(title, "note", sentence, advice)
    advice = "This method relies on it to separate the patterns. HOPE needs it only for its start."
    return Verdict(title, "warning", sentence, advice, USE_HOPE)


def memory_verdict(analysis: ScaledFit, links: FactorLinks) -> Verdict:
    fit, title = analysis.fit, "Factors with memory"
    method = METHODS[fit.settings.method]
    later = "the next step" if links.lag == 1 else f"{links.lag} steps later"
    weak = np.abs(links.carry_over) < links.memory_margin
    if not (fit.settings.h and method.uses_lag and (method.needs_memory or is_vector(fit))):
        return Verdict(title, "good", "This fit does not rely on factors with memory.")
    if len(fit.factors) < CHECKS.fewest_steps:
        return Verdict(title, "note", "The series is too short to tell.")
    if not weak.any():
        least = np.abs(links.carry_over).min()
        sentence = f"Each factor, with its level, carries over to {later}: by {least:.2f} or more."
        return Verdict(title, "good", sentence)
    return Verdict(
        title,
        "warning",
        f"Little carries over to {later} in {named(analysis.names, weak)}, and that is all that "
        "this method goes by.",
        "Such a pattern is found poorly, or is only noise. Returns and differences often have no "
        "memory. The Tune page looks for a better lag. Lag 0, Refined and Tensor PCA need none.",
        trying_refined(fit) or Remedy("Use lag 0 (beyond the paper)", (("h", 0),)),
    )
