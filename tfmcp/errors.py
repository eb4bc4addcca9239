"""The error and the warnings that tfmcp raises."""

from collections.abc import Mapping
from typing import Any


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


class FitWarning(UserWarning):
    """A fit came back, but with a caveat. `Fit.notices` holds the same text."""


class ConvergenceWarning(FitWarning):
    """The loadings were still moving when the sweeps ran out."""


class Ambiguous(InputError):
    """A table can be read in several ways. The app asks `question` and sets `option`."""

    def __init__(self, question: str, option: str, choices: Mapping[str, Any], remedy: str):
        super().__init__(f"{question} {remedy}")
        self.question = question
        self.option = option
        self.choices = choices
