"""The remedies that several checks offer."""

from tfmcp.diagnostics.verdict import Remedy
from tfmcp.estimators.methods import METHODS
from tfmcp.model import Settings

USE_HOPE = Remedy("Use HOPE", (("method", "hope"),))


def fewer_patterns(settings: Settings, by: int = 1) -> Remedy | None:
    r = settings.r - by
    return Remedy(f"Try r = {r}", (("r", r),)) if r >= 1 else None


def setting_aside(settings: Settings) -> Remedy | None:
    return None if settings.set_aside else Remedy("Set the outliers aside", (("set_aside", True),))


def centring(settings: Settings) -> Remedy:
    if METHODS[settings.method].non_negative:
        return Remedy(
            "Remove each cell's mean, and use HOPE", (("center", True), *USE_HOPE.changes)
        )
    return Remedy("Remove each cell's mean", (("center", True),))
