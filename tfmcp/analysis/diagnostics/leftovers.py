"""Whether what the fit leaves is white noise, in words."""

from functools import partial

import numpy as np

from tfmcp.analysis.diagnostics.verdict import Remedy, Verdict
from tfmcp.analysis.diagnostics.whiteness import SLIGHT, STRONG, Whiteness, beyond_chance
from tfmcp.model import Fit

_verdict = partial(Verdict, "White residuals")


def whiteness_verdict(fit: Fit, found: Whiteness) -> Verdict:
    if found.is_exact:
        return _verdict("good", "The fit is exact, so there are no residuals to test.")
    if not len(found.lags) and found.is_white:
        return _verdict("note", "The series is too short to tell.")
    if found.is_white:
        return _verdict("good", "What the fit leaves looks like fresh noise at every step.")

    findings = []
    if found.steady_share >= SLIGHT:
        findings.append(
            f"{found.steady_share:.0%} of what the fit leaves is the same at every step, so the "
            "patterns miss part of each cell's usual level."
        )
    if found.strength >= SLIGHT:
        at = int(beyond_chance(found.autocorrelation, found.margin).argmax())
        findings.append(
            f"The residuals carry over in time, most at lag {found.lags[at]} (autocorrelation "
            f"{found.autocorrelation[at]:+.2f})."
        )
    elif found.leading_strength >= STRONG:
        at = int(np.argmax(beyond_chance(found.leading, found.leading_margin)))
        findings.append(
            f"One direction in the residuals carries over in time (autocorrelation "
            f"{found.leading[at]:+.2f} at lag {found.lags[at]}), as a missed pattern would."
        )
    more = fit.r + 1
    return _verdict(
        "warning",
        " ".join(findings),
        "The model assumes noise that is new at every step. Real data rarely oblige, and patterns "
        "that come back on both halves still hold, but as a summary and not the whole story. "
        "More patterns may take up the rest, or taking out a seasonal mean on the Data page.",
        Remedy(f"Try r = {more}", (("r", more),)),
    )
