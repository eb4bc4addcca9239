import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tfmcp.data.labels import label_key, natural_key


@given(st.integers(-(2**40), 2**40))
def test_every_spelling_of_a_whole_number_has_one_key(n):
    spellings = [n, float(n), np.int64(n), str(n), f"{n}.0", f" {n}.00 ", str(n).encode()]
    assert {label_key(spelling) for spelling in spellings} == {str(n)}


def test_text_that_looks_like_something_else_survives():
    for text in ["007", "NA", "1.50", "1e3", "007.0", "nan"]:
        assert label_key(text) == text


def test_labels_sort_as_people_count():
    ordered = ["-3", 1.5, "2", "007", 10, "a", "B", "S2.BE3", "S2.BE10", "s10.BE1"]
    assert sorted(ordered[5:] + ordered[:5], key=natural_key) == ordered


@given(st.lists(st.text() | st.integers() | st.floats(allow_nan=False), unique_by=label_key))
def test_any_mix_of_labels_has_one_order(labels):
    assert sorted(labels, key=natural_key) == sorted(labels[1:] + labels[:1], key=natural_key)
