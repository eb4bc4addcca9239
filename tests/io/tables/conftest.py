import warnings

import pytest

import tfmcp


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file and build a series from it. Warnings are in its account."""

    def read(content, *arguments, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(action="ignore"):
            return tfmcp.from_table(path, *arguments, **options)

    return read
