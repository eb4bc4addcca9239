"""The outcome of one check, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from tfmcp.model import Fit, Settings

Level: TypeAlias = Literal["good", "note", "warning", "problem"]

LEVELS: dict[Level, str] = {
    "good": "Good",
    "note": "Worth knowing",
    "warning": "Take care",
    "problem": "Problem",
}
"""What to call each level, from best to worst. A warning is a broken assumption, which the
patterns may survive. A problem means that some pattern should not be interpreted."""


@dataclass(frozen=True)
class Remedy:
    """A change of settings that is worth trying."""

    label: str
    changes: tuple[tuple[str, Any], ...]

    def applied_to(self, settings: Settings) -> Settings:
        return replace(settings, **dict(self.changes))


@dataclass(frozen=True)
class Verdict:
    """All text is plain, and may quote users' labels and names: escape it where it is shown."""

    title: str
    level: Level
    sentence: str
    advice: str = ""
    """What to do about it, if anything."""
    remedy: Remedy | None = None
    case_for_refined: str = ""
    """A clause that says why the refined method might do better here, if it might."""


USE_HOPE = Remedy("Use HOPE", (("method", "hope"),))
PROJECTING = ("hope", "1hope", "refined")
"""The methods that take the other patterns out before they estimate one."""


def fewer_patterns(settings: Settings, by: int = 1) -> Remedy | None:
    r = settings.r - by
    return Remedy(f"Try r = {r}", (("r", r),)) if r >= 1 else None


def listed(items: Sequence[object], most: int = 3) -> str:
    """ "a, b and c", or "a, b, c and 4 more"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def is_vector(fit: Fit) -> bool:
    """Whether at most one mode has several labels. Every method then gives the eigenvectors."""
    return sum(len(a) > 1 for a in fit.loadings) < 2


def two_places(similarity: float) -> str:
    """Rounded down, so that a figure never seems to meet a threshold that it misses."""
    return f"{int(similarity * 100 + 1e-6) / 100:.2f}"
