import warnings

import pytest

import tfmcp


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    """A series from the content of a file, or from a dict of them. Warnings are in its account."""

    def read(content, *arguments, name="table.csv", **options):
        files = content if isinstance(content, dict) else {name: content}
        paths = [write(each, name) for name, each in files.items()]
        with warnings.catch_warnings(action="ignore"):
            return tfmcp.from_table(paths, *arguments, **options)

    return read
