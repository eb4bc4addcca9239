"""The flags that prepare a series, as steps."""

import re
from typing import TYPE_CHECKING

from tfmcp.errors import InputError

if TYPE_CHECKING:
    from tfmcp.data.preparation import Step


def steps_of(
    keep: list[str], group: list[str], sum_to: str | None, fold: str | None, how: str
) -> list["Step"]:
    """In the order of the arguments."""
    from tfmcp.data.preparation import FoldTime, GroupLabels, KeepGroups, SumPeriods

    steps: list[Step] = []
    for text in keep:
        mode, column, values = _parts(r"(.+?):(.+?)=(.+)", text, "--keep", "pickup:borough=Bronx")
        steps.append(KeepGroups(mode, column, tuple(values.split(","))))
    for text in group:
        mode, column = _parts(r"(.+?):(.+)", text, "--group", "pickup:borough")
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


def _parts(pattern: str, text: str, flag: str, example: str) -> tuple[str, ...]:
    if not (match := re.fullmatch(pattern, text)):
        raise InputError(f"Cannot read {flag} {text}. Write it as {flag} {example}.")
    return match.groups()
