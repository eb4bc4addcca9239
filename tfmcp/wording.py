"""Lists, figures and summaries as people read them."""

from collections.abc import Iterable, Sequence
from html import escape


def listed(items: Sequence[object], most: int = 3) -> str:
    """ "a, b and c", or "a, b, c and 4 more"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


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
