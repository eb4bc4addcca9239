"""The one kind of progress report, for fits and for all other long work."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from tfmcp.series import Array


class StoppingRule(Protocol):
    """The part of a fit's settings that says when its sweeps end."""

    @property
    def tol(self) -> float: ...

    @property
    def max_iter(self) -> int: ...


@dataclass(frozen=True)
class Progress:
    """One report from running work. Raise from the callback to abandon the work."""

    stage: str
    sweep: int = 0
    change: float | None = None
    loadings: tuple[Array, ...] | None = None
    share: float | None = None
    """The share done, from 0 to 1, if the work knows it. A fit does not."""

    def share_done(self, settings: StoppingRule | None = None) -> float:
        """For a fit a guess: changes shrink geometrically, so their logarithm falls evenly."""
        if self.share is not None or settings is None:
            return min(self.share or 0.0, 1.0)
        closeness = 0.0
        if self.change and 0 < settings.tol < 1:
            closeness = math.log(self.change) / math.log(settings.tol)
        return 0.05 + 0.9 * min(1, max(closeness, self.sweep / max(settings.max_iter, 1)))


Callback: TypeAlias = Callable[[Progress], object]


def silent(_: Progress) -> None:
    """The callback of work that nobody watches."""


def within(callback: Callback, start: float, stop: float, stage: str | None = None) -> Callback:
    """The callback for a part of some work, which takes it from the share `start` to `stop`."""
    return lambda now: callback(
        Progress(stage or now.stage, share=start + (stop - start) * now.share_done())
    )
