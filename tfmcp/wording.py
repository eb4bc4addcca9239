"""Lists, figures and summaries as people read them."""

from collections.abc import Iterable, Sequence
from html import escape


def listed(items: Sequence[object], most: int = 3) -> str:
    """ "a, b and c", or "a, b, c and 4 more"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def amount(value: float) -> str:
    """To three significant digits, such as "24,100", "7.25" or "−0.031"."""
    rounded = float(f"{value:.3g}")
    text = f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e15 else f"{rounded + 0:.3g}"
    return "−" + text[1:] if text.startswith("-") else text


def percent(share: float) -> str:
    """Such as "28%", "7.4%" or "under 0.1%". A share short of the whole never reads "100%"."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.995 <= share < 0.9995 or abs(share) < 0.0995:
        return f"{round(share, 3) + 0:.1%}".replace("-", "−")
    return f"{share:.0%}".replace("-", "−")


def two_places(similarity: float) -> str:
    """Rounded down, so that a figure never seems to meet a threshold that it misses."""
    return f"{int(similarity * 100 + 1e-6) / 100:.2f}"


def html_summary(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """For a notebook. All text is escaped, and MathJax is told to leave dollar signs alone."""
    cells = "".join(
        f'<tr><th style="text-align:left;vertical-align:top;white-space:nowrap">{escape(name)}</th>'
        f'<td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in rows
    )
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>'
        f"<table>{cells}</table></div>"
    )
