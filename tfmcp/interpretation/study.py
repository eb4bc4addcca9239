"""A fit together with the data that it came from: what pages, plots and exports take."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.errors import InputError
from tfmcp.model import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    dataset: Dataset
    subset: Subset
    series: xr.DataArray
    """What was fitted: `dataset.select(subset)`."""
    fit: Fit
    names: tuple[str, ...] = ()
    """Users' text, one per pattern and all different. Blanks become "Pattern 1" and so on."""

    def __post_init__(self) -> None:
        given = self.names or ("",) * self.fit.r
        if len(given) != self.fit.r:
            raise InputError(
                f"There are {len(given)} names for {self.fit.r} patterns. Give one for each."
            )
        names: list[str] = []
        for i, text in enumerate(given):
            name = " ".join(text.split()) or default_name(i)
            # Tables and legends would merge two patterns of one name.
            while name in names:
                name += f" ({i + 1})"
            names.append(name)
        object.__setattr__(self, "names", tuple(names))

    @cached_property
    def key(self) -> str:
        """A hash of the data, the subset and the fit, to key caches on. Names play no part."""
        digest = hashlib.sha256(
            repr((self.dataset.digest, self.subset, self.fit.settings)).encode()
        )
        for array in (*self.fit.loadings, self.fit.weights):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"Analysis({self.dataset.name!r}, {self.subset.label!r}, {self.fit!r})"


def default_name(pattern: int) -> str:
    return f"Pattern {pattern + 1}"
