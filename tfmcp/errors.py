"""The error and the warnings that tfmcp raises."""

from collections.abc import Mapping
from typing import Any


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     tfmcp.fit(sim.series, r=0)
    ... except tfmcp.InputError as error:
    ...     print(error)
    The number of factors r must be a whole number of at least 1, not 0.
    """


class LargeStepError(InputError):
    """Some work needs a number for every cell of a step, which a sparse series cannot afford."""

    def __init__(self, work: str = "This") -> None:
        super().__init__(work)

    def __str__(self) -> str:
        return (
            f"{self.args[0]} needs a number for every cell of a time step, and this sparse series "
            "has too many cells for that. Group its labels, keep the busiest, or sum over a mode."
        )


class FitWarning(UserWarning):
    """A fit came back, but with a caveat. `Fit.notices` holds the same text.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=tfmcp.FitWarning):
    ...     crowded = tfmcp.fit(sim.series[:, :2], r=3)
    """


class ConvergenceWarning(FitWarning):
    """The loadings were still moving when the sweeps ran out.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     hurried = tfmcp.fit(sim.series, r=2, max_iter=1)
    >>> caught[0].category is tfmcp.ConvergenceWarning
    True
    """


class Ambiguous(InputError):
    """A table can be read in several ways. The app asks `question` and sets `option`."""

    def __init__(self, question: str, option: str, choices: Mapping[str, Any], remedy: str):
        super().__init__(f"{question} {remedy}")
        self.question = question
        self.option = option
        self.choices = choices
