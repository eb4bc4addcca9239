"""Whether the patterns come back on each half of the data, in words."""

from functools import partial

import numpy as np

from tfmcp.analysis.diagnostics.verdict import (
    PROJECTING,
    USE_HOPE,
    Verdict,
    fewer_patterns,
    is_vector,
    listed,
    two_places,
)
from tfmcp.analysis.similarity import ALIKE, SAME
from tfmcp.analysis.stability import Stability
from tfmcp.analysis.study import Analysis
from tfmcp.series import Array

_verdict = partial(Verdict, "Both halves")


def recurrence(found: Stability) -> Array:
    """(r,): how well each pattern comes back. Two halves that agree on something else do not
    vouch for a pattern of the whole."""
    if found.to_whole is None:
        return found.similarity
    return np.minimum(found.similarity, found.to_whole.min(axis=0))


def stability_verdict(analysis: Analysis, found: Stability | str) -> Verdict:
    """`found` is the reason, if the halves could not be fitted."""
    if isinstance(found, str):
        return _verdict("warning", f"The patterns could not be checked on each half. {found}")
    scores, fit = recurrence(found), analysis.fit
    unsettled = "" if found.converged else " The fit of a half did not converge."

    def called(chosen: Array) -> str:
        order = [i for i in np.argsort(scores, kind="stable") if chosen[i]]
        return listed([f"{analysis.names[i]} ({two_places(scores[i])})" for i in order])

    if scores.min() >= SAME:
        return _verdict(
            "good",
            "Every pattern comes back when the first and second half of the series are fitted "
            f"apart, with a similarity of {two_places(scores.min())} or more.{unsettled}",
        )
    if scores.min() >= ALIKE:
        return _verdict(
            "note",
            "Every pattern comes back on both halves of the series, but details differ in "
            f"{called(scores < SAME)}.{unsettled}",
            "Trust the outline of these patterns more than their single values.",
        )
    lost = int(np.count_nonzero(scores < ALIKE))
    kept = [name for name, score in zip(analysis.names, scores, strict=True) if score >= ALIKE]
    others = f" {listed(kept)} {'does' if len(kept) == 1 else 'do'}." if kept else ""
    advice = (
        "Such a pattern is noise, or changes over time, or is too weak to be found in half of the "
        "data. With r too low, each half may also pick different ones: see the Tune page."
    )
    remedy = fewer_patterns(fit.settings, min(lost, max(fit.r - 1, 1)))
    if fit.settings.method not in PROJECTING and not is_vector(fit):
        advice += " This method also mixes up patterns of like strength, which HOPE does not."
        remedy = USE_HOPE
    return _verdict(
        "problem",
        f"{called(scores < ALIKE)} {'does' if lost == 1 else 'do'} not come back on both halves "
        f"of the series.{others}{unsettled}",
        advice,
        remedy,
        "some patterns do not come back on both halves",
    )
