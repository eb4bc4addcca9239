"""Find and explain patterns in tensor time series with the CP factor model.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tfmcp.errors import ConvergenceWarning, FitWarning, InputError

if TYPE_CHECKING:
    from tfmcp.analysis.coherence import coherence
    from tfmcp.analysis.forecasting.forecast import forecast
    from tfmcp.analysis.intervals import intervals
    from tfmcp.analysis.matching import loading_error
    from tfmcp.analysis.tuning.lag import select_lag
    from tfmcp.analysis.tuning.rank import select_rank
    from tfmcp.data.arrays import load
    from tfmcp.data.tables import from_table
    from tfmcp.estimators.fitting import fit
    from tfmcp.model import Fit
    from tfmcp.simulation.generator import simulate

__all__ = [
    "ConvergenceWarning",
    "Fit",
    "FitWarning",
    "InputError",
    "coherence",
    "fit",
    "forecast",
    "from_table",
    "intervals",
    "load",
    "loading_error",
    "select_lag",
    "select_rank",
    "simulate",
]

# Imported on first use, so that `tfmcp --help` and `import tfmcp` are instant.
_HOMES = {
    "Fit": "model",
    "coherence": "analysis.coherence",
    "fit": "estimators.fitting",
    "forecast": "analysis.forecasting.forecast",
    "from_table": "data.tables",
    "intervals": "analysis.intervals",
    "load": "data.arrays",
    "loading_error": "analysis.matching",
    "select_lag": "analysis.tuning.lag",
    "select_rank": "analysis.tuning.rank",
    "simulate": "simulation.generator",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tfmcp' has no attribute {name!r}")
    return getattr(import_module(f"tfmcp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
