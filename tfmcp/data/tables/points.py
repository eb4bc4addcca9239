"""Labels for longitudes and latitudes: the zones that they fall in, or squares of a grid."""

import math
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from tfmcp.data.tables.recipe import Recipe
from tfmcp.series import Array

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def define_locate(connection: "DuckDBPyConnection", recipe: Recipe) -> None:
    """Give SQL the function locate(longitude, latitude), which is NULL where there is no zone."""
    import pyarrow as pa

    zones = pa.array(recipe.locator.labels if recipe.locator else [], pa.string())
    # Prepared shapes build their index on first use, so threads cannot share them.
    lock = threading.Lock()

    def locate(longitudes: Any, latitudes: Any) -> Any:
        x, y = (column.to_numpy(zero_copy_only=False) for column in (longitudes, latitudes))
        # Receivers without a fix report (0, 0).
        valid = (abs(x) <= 360) & (abs(y) <= 90) & ((x != 0) | (y != 0))
        positions = np.full(len(x), -1)
        if recipe.locator:
            labels = zones
            with lock:
                positions[valid] = recipe.locator.locate(x[valid], y[valid])
        else:
            names, positions[valid] = _squares(x[valid], y[valid], recipe.grid)
            labels = pa.array(names, pa.string())
        return labels.take(pa.array(positions, mask=positions < 0))

    options: dict[str, Any] = {"type": "arrow", "null_handling": "special"}
    double, text = connection.type("DOUBLE"), connection.type("VARCHAR")
    connection.create_function("locate", locate, [double, double], text, **options)


def _squares(x: Array, y: Array, size: float) -> tuple[list[str], Array]:
    """Each square is called after its centre, as "latitude, longitude"."""
    squares, positions = np.unique(
        np.round(y / size) + 1j * np.round(x / size), return_inverse=True
    )
    digits = max(0, 1 - math.floor(math.log10(size)))
    centres = zip(squares.real * size + 0.0, squares.imag * size + 0.0, strict=True)
    return [f"{round(a, digits + 2)}, {round(b, digits + 2)}" for a, b in centres], positions
