import gzip
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfmcp.errors import InputError
from tfmcp.io.files import atomic_path, member_names, unpack


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def unpacked(folder, name, content):
    (folder / name).write_bytes(content)
    return unpack(folder / name, folder / "out")


def test_nested_archives_come_out_without_the_systems_litter(tmp_path):
    members = {
        "d/a.csv": b"a",
        "__MACOSX/d/._a.csv": b"",
        "d/.DS_Store": b"",
        "inner.zip": zipped({"b.csv.gz": gzip.compress(b"b")}),
    }
    files = unpacked(tmp_path, "all.ZIP", zipped(members))
    assert {file.name: file.read_bytes() for file in files} == {"a.csv": b"a", "b.csv": b"b"}
    assert member_names(tmp_path / "all.ZIP") == ["d/a.csv", "inner.zip"]


def test_no_name_leaves_the_folder_or_overwrites_another(tmp_path):
    names = ["../a.csv", "/a.csv", "..\\a.csv", "C:/a.csv", "a.csv"]
    files = unpacked(tmp_path, "x.zip", zipped({name: name for name in names}))
    assert [file.read_text() for file in files] == names
    assert all(file.resolve().is_relative_to(tmp_path / "out") for file in files)


@pytest.mark.parametrize("name", ["x.zip", "x.csv.gz"])
def test_too_much_is_refused_and_leaves_nothing(tmp_path, monkeypatch, name):
    monkeypatch.setenv("TFMCP_MAX_UNPACKED_BYTES", "10000")
    halves = {"a.gz": gzip.compress(bytes(6000)), "b.gz": gzip.compress(bytes(6000))}
    content = zipped(halves) if name == "x.zip" else gzip.compress(bytes(10001))
    with pytest.raises(InputError, match="TFMCP_MAX_UNPACKED_BYTES"):
        unpacked(tmp_path, name, content)
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_file()]


def test_endless_nesting_is_refused(tmp_path):
    content = b"a"
    for _ in range(5):
        content = zipped({"x.zip": content})
    with pytest.raises(InputError, match="nested"):
        unpacked(tmp_path, "x.zip", content)


@given(st.booleans(), st.floats(0, 0.999), st.integers(1, 255), st.booleans())
def test_a_damaged_archive_is_right_or_refused(tmp_path_factory, as_zip, where, flip, cut):
    text = b"time,zone\n" * 40
    content = bytearray(zipped({"a.csv": text}) if as_zip else gzip.compress(text, mtime=0))
    position = int(where * len(content))
    content[position] ^= flip
    try:
        name = "x.zip" if as_zip else "a.csv.gz"
        files = unpacked(tmp_path_factory.mktemp("z"), name, content[: position if cut else None])
    except InputError:
        return
    assert [file.read_bytes() for file in files] == [text]


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    target = tmp_path / "a.nc"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_a_folder_is_replaced_whole(tmp_path):
    for name in ("old", "new"):
        with atomic_path(tmp_path / "a.zarr") as draft:
            draft.mkdir()
            (draft / name).touch()
    assert [path.name for path in tmp_path.rglob("*")] == ["a.zarr", "new"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="Cannot write"), atomic_path(tmp_path / "no" / "a.nc"):
        pass
