"""Python that reproduces a fit, from the public interface alone."""

import textwrap
from dataclasses import asdict

import numpy as np

from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Settings
from tfmcp.series import dates


def snippet(analysis: ScaledFit, file: str) -> str:
    """`file` is the saved analysis, whose series is loaded with its preparation applied."""
    defaults = asdict(Settings(r=0))
    options = [
        f"{name}={value!r}"
        for name, value in asdict(analysis.fit.settings).items()
        if name in ("r", "h", "method") or value != defaults[name]
    ]
    lines = [
        "import tfmcp",
        "",
        f"series = tfmcp.load({file!r})",
        *_selection(analysis),
        f"fit = tfmcp.fit(series, {', '.join(options)})",
        "print(fit.summary())",
    ]
    return "\n".join(lines) + "\n"


def _selection(analysis: ScaledFit) -> list[str]:
    """Holidays are spelled out, so that the code needs no calendar."""
    subset, index = analysis.subset, dates(analysis.dataset.series)
    if subset.is_all or index is None:
        return []
    kept, days = subset.mask(index), index.strftime("%Y-%m-%d")
    inside = np.asarray((days >= (subset.start or "")) & (days <= (subset.end or "9999-12-31")))
    weekday = np.asarray(index.day_of_week)
    usual = [
        day
        for day in range(7)
        if 2 * np.sum(kept & (weekday == day)) > np.sum(inside & (weekday == day))
    ]
    exceptions = days[inside & (kept != np.isin(weekday, usual))].unique().tolist()
    lines = [
        "",
        f"# {' '.join(subset.label.split())}",
        "time = series.get_index(series.dims[0])",
        'days = time.strftime("%Y-%m-%d")',
        f"keep = time.day_of_week.isin({usual})  # Monday is 0",
    ]
    if exceptions:
        listed = textwrap.wrap(", ".join(map(repr, exceptions)), 84, break_on_hyphens=False)
        lines += ["holidays = [", *(f"    {row}" for row in listed), "]"]
        lines.append("keep ^= days.isin(holidays)")
    ends = ((">=", subset.start), ("<=", subset.end))
    lines += [f"keep &= days {sign} {end!r}" for sign, end in ends if end]
    return [*lines, "series = series[keep]", ""]
