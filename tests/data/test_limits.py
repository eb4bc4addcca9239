import pytest

from tfmcp.data.limits import check_shape, describe_bytes
from tfmcp.errors import InputError


def test_the_defaults_admit_the_papers_study_in_memory_and_the_whole_city_on_disk():
    check_shape({"time": 3287, "a": 69, "b": 69, "hour": 24})
    city = {"time": 3287, "a": 263, "b": 263, "hour": 24}
    check_shape(city, in_memory=False)
    with pytest.raises(InputError, match=r"3,287 × 263 × 263 × 24.*Zarr.*TFMCP_MAX_CELLS"):
        check_shape(city)


@pytest.mark.parametrize(("variable", "size"), [("CELLS", 70), ("LABELS", 7), ("STEPS", 10)])
def test_each_limit_follows_its_variable_to_the_unit(monkeypatch, variable, size):
    monkeypatch.setenv(f"TFMCP_MAX_{variable}", f"{size:e}")
    check_shape({"time": 10, "zone": 7})
    monkeypatch.setenv(f"TFMCP_MAX_{variable}", str(size - 1))
    with pytest.raises(InputError, match=f"TFMCP_MAX_{variable}"):
        check_shape({"time": 10, "zone": 7})


@pytest.mark.parametrize("text", ["lots", "0", "-1", "inf", "nan"])
def test_a_senseless_limit_is_named(monkeypatch, text):
    monkeypatch.setenv("TFMCP_MAX_CELLS", text)
    with pytest.raises(InputError, match="TFMCP_MAX_CELLS is"):
        check_shape({"time": 2, "zone": 2})


def test_sizes_read_well():
    assert [describe_bytes(n) for n in (12, 1500, 83e6)] == ["12 bytes", "1.5 kB", "83 MB"]
