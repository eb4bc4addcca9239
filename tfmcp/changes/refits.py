"""Fit the model afresh to some of the steps, such as those on each side of a break."""

from tfmcp.data.lazy import take_steps
from tfmcp.estimators.fitting import estimate
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback, silent
from tfmcp.series import Array


def fit_of_steps(analysis: ScaledFit, steps: Array, callback: Callback = silent) -> Fit:
    """With the settings of the analysis."""

    def compute() -> Fit:
        settings = analysis.fit.settings
        moments = Moments(take_steps(analysis.series, steps), center=settings.center)
        return estimate(moments, settings, callback)

    return analysis.cached(("changes: fit", steps.tobytes()), compute)
