"""Refuse an output before the long work, and not after it."""

from collections.abc import Sequence
from pathlib import Path

from tfmcp.errors import InputError


def check_output(output: Path, suffixes: Sequence[str]) -> str:
    """Gives the suffix, in lower case."""
    suffix = output.suffix.lower()
    if suffix not in suffixes:
        raise InputError(
            f"Cannot tell what to write to {output.name}. End the name in {' or '.join(suffixes)}."
        )
    if not output.parent.is_dir():
        raise InputError(f"There is no folder {output.parent}. Create it, or choose another.")
    return suffix
