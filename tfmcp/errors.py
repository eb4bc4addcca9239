"""The error and the warnings that tfmcp raises."""


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


class FitWarning(UserWarning):
    """A fit came back, but with a caveat. `Fit.notices` holds the same text."""


class ConvergenceWarning(FitWarning):
    """The loadings were still moving when the sweeps ran out."""
