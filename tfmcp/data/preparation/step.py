"""What a step of preparation is, and the checks that steps share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import xarray as xr

from tfmcp.errors import InputError
from tfmcp.series import modes


@dataclass(frozen=True)
class Step(ABC):
    kind: ClassVar[str]
    """The step's name in saved files."""
    changes_units: ClassVar[bool] = False
    """Whether it transforms each cell's values, rather than choosing or adding up cells."""

    @property
    @abstractmethod
    def label(self) -> str:
        """What was done, in plain text that may quote labels."""

    @abstractmethod
    def apply(self, series: xr.DataArray) -> xr.DataArray: ...


def check_count(value: Any, name: str, least: int) -> None:
    if not isinstance(value, int) or value < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")


def mode_axis(series: xr.DataArray, mode: str) -> int:
    if mode not in modes(series):
        raise InputError(f"There is no mode {mode!r}. Choose one of {list(modes(series))}.")
    return series.dims.index(mode)
