"""The remedies that several checks offer."""

from tfmcp.diagnostics.verdict import Remedy
from tfmcp.model import Settings

USE_HOPE = Remedy("Use HOPE", (("method", "hope"),))


def fewer_patterns(settings: Settings, by: int = 1) -> Remedy | None:
    r = settings.r - by
    return Remedy(f"Try r = {r}", (("r", r),)) if r >= 1 else None
