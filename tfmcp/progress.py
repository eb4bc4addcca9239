"""The one kind of progress report, for fits and for all other long work."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from tfmcp.series import Array


class StoppingRule(Protocol):
    @property
    def tol(self) -> float: ...

    @property
    def max_iter(self) -> int: ...


@dataclass(frozen=True)
class Progress:
    """One report from a running fit. Raise from the callback to abandon the fit."""

    stage: str
    sweep: int = 0
    change: float | None = None
    loadings: tuple[Array, ...] | None = None

    def share_done(self, settings: StoppingRule) -> float:
        """A guess: changes shrink geometrically, so their logarithm falls evenly."""
        closeness = 0.0
        if self.change and 0 < settings.tol < 1:
            closeness = math.log(self.change) / math.log(settings.tol)
        return 0.05 + 0.9 * min(1, max(closeness, self.sweep / max(settings.max_iter, 1)))


Callback: TypeAlias = Callable[[Progress], object]
