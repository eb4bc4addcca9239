"""A series that is slow to read, such as a compressed one, unpacked once for all passes."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable

import numpy as np

from tfmcp.moments.threads import in_parallel
from tfmcp.series import Array

# A fit must leave room on the disk for everything else.
_SHARE_OF_FREE_SPACE = 0.5


def unpacked(
    read: Callable[[slice], Array], runs: list[slice], shape: tuple[int, int], dtype: np.dtype
) -> Array | None:
    """All of `read` as one matrix, mapped from a temporary file. None if there is no room.

    The file has no name, so it goes with the matrix even if the process is killed.
    """
    if len(runs) == 1:
        return read(runs[0])
    if os.environ.get("TFMCP_SCRATCH", "").lower() in ("0", "off"):
        return None
    try:
        free = shutil.disk_usage(tempfile.gettempdir()).free
        if math.prod(shape) * dtype.itemsize > _SHARE_OF_FREE_SPACE * free:
            return None
        with tempfile.TemporaryFile() as file:
            # Written and not mapped for writing, since a full disk would then kill the process.
            for values in in_parallel(read, runs):
                file.write(values.astype(dtype, copy=False).data)
                del values
            file.flush()
            return np.asarray(np.memmap(file, dtype, "r", shape=shape))
    except OSError:
        return None  # A fault of the series' own file shows again on the next read.
