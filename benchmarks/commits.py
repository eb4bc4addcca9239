"""This checkout and an earlier commit, for benchmarks that run each in processes of its own."""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

RELEASE = "8682954"
_HERE = Path(__file__).resolve().parents[1]


def asked_commit() -> str:
    """The first argument of the command, or else the last release."""
    return sys.argv[1] if len(sys.argv) > 1 else RELEASE


@contextmanager
def checkouts(commit: str) -> Iterator[tuple[Path, Path]]:
    """This checkout, and `commit` in a temporary folder. Both have bytecode, as an install has."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=_HERE)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for checkout in (both := (_HERE, Path(folder))):
            compileall.compile_dir(checkout / "tfmcp", quiet=1)
        yield both


def python_in(checkout: Path, code: str) -> list[str]:
    """The command that runs `code` with that checkout's tfmcp, whichever one is installed."""
    return [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(checkout)!r})\n{code}"]


def in_turns(
    measure: Callable[[Path], Sequence[float]], both: tuple[Path, Path], rounds: int
) -> list[str]:
    """For each of the times that `measure` gives: both medians, and the median of their ratio."""
    seconds = np.array([[measure(checkout) for checkout in both] for _ in range(rounds)])
    ratios = np.median(seconds[:, 0] / seconds[:, 1], axis=0)
    return [
        f"{now:.1f} s ÷ {then:.1f} s: {ratio:.2f}"
        for now, then, ratio in zip(*np.median(seconds, axis=0), ratios, strict=True)
    ]
