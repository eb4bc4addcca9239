"""Lists and figures as sentences give them."""

from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 3) -> str:
    """ "a, b and c", or "a, b, c and 4 more"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def two_places(similarity: float) -> str:
    """Rounded down, so that a figure never seems to meet a threshold that it misses."""
    return f"{int(similarity * 100 + 1e-6) / 100:.2f}"
