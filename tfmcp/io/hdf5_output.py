"""Write NetCDF-4 so that a full disk is an ordinary error."""

import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class _Output(io.RawIOBase):
    """A file whose writes never fail. After a failure it goes on in memory, and keeps the error.

    HDF5 cannot close a file after a failed write: it prints tracebacks, and may crash the process.
    """

    def __init__(self, file: Any) -> None:
        self._file = file
        self.error: OSError | None = None

    def _attempt(self, method: str, argument: Any) -> int:
        position = self._file.tell()
        try:
            return int(getattr(self._file, method)(argument))
        except OSError as error:
            self.error, written, self._file = error, self._file, io.BytesIO()
            written.seek(0)
            shutil.copyfileobj(written, self._file)
            self._file.seek(position)
            return int(getattr(self._file, method)(argument))

    def write(self, data: Any) -> int:
        left = view = memoryview(data).cast("B")
        while left:
            left = left[self._attempt("write", left) :]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        return self._attempt("truncate", size)

    def readinto(self, buffer: Any) -> int:
        return int(self._file.readinto(buffer))

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return int(self._file.seek(offset, whence))

    def check(self) -> None:
        """Raise the failure, if there was one. Call it between blocks, to stop early."""
        if self.error:
            raise self.error


@contextmanager
def new_netcdf(path: Path) -> Iterator[tuple[Any, _Output]]:
    """An `h5netcdf.File` to fill, and what it writes to."""
    import h5netcdf

    with path.open("w+b", buffering=0) as stored:
        output = _Output(stored)
        with h5netcdf.File(output, "w") as file:
            yield file, output
        output.check()
