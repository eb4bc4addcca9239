"""What the commands share: how flags are declared and read, and the progress bar."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from tfmcp.errors import InputError
from tfmcp.io.files import check_suffix

if TYPE_CHECKING:
    from tfmcp.data.preparation import Step
    from tfmcp.progress import Callback, StoppingRule


def flag(meaning: str, *spellings: str, **options: Any) -> Any:
    """Without `spellings`, it is named after its parameter."""
    return typer.Option(*spellings, help=meaning, **options)


def assignment(text: str, name: str, example: str) -> tuple[str, str]:
    """The two sides of the last = in the value of the flag `name`."""
    left, right = parts_of(r"(.+)=(.*)", text, name, example)
    return left.strip(), right


def check_output(output: Path, suffixes: Sequence[str]) -> str:
    """Refuse it before the long work, and not after. Gives the suffix, in lower case."""
    suffix = check_suffix(output, suffixes)
    if not output.parent.is_dir():
        raise InputError(f"There is no folder {output.parent}. Create it, or choose another.")
    return suffix


@contextmanager
def progress_bar(settings: "StoppingRule | None" = None) -> Iterator["Callback"]:
    """The bar goes when the block ends. A fit's `settings` let it guess the share done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    if not (console := Console(stderr=True)).is_terminal:
        yield lambda _: None
        return
    columns = (BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda now: bar.update(
            task, completed=now.share_done(settings), description=now.stage
        )


def steps_of(
    keep: list[str], group: list[str], sum_to: str | None, fold: str | None, how: str
) -> list["Step"]:
    """In the order of the arguments."""
    from tfmcp.data.preparation import FoldTime, GroupLabels, KeepGroups, SumPeriods

    steps: list[Step] = []
    for text in keep:
        mode, column, values = parts_of(r"(.+?):(.+?)=(.+)", text, "--keep", "pickup:borough=Bronx")
        steps.append(KeepGroups(mode, column, tuple(values.split(","))))
    for text in group:
        mode, column = parts_of(r"(.+?):(.+)", text, "--group", "pickup:borough")
        steps.append(GroupLabels(mode, column, how))
    if sum_to:
        steps.append(SumPeriods(number_or_name(sum_to), how))
    if fold:
        steps.append(FoldTime(number_or_name(fold)))
    return steps


def number_or_name(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text


def codes_of(flags: list[str] | None) -> list[str] | None:
    """From --missing, which takes codes with commas between, or "none"."""
    codes = [code for each in flags or () for code in each.split(",") if code != "none"]
    return codes if flags else None


def parts_of(pattern: str, text: str, name: str, example: str) -> tuple[str, ...]:
    """The groups of `pattern` in the value of the flag `name`."""
    if not (match := re.fullmatch(pattern, text)):
        raise InputError(f"Cannot read {name} {text}. Write it as {name} {example}.")
    return match.groups()
