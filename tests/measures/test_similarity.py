import numpy as np
import pytest

from tests.planted import analysed, planted
from tfmcp.errors import InputError
from tfmcp.measures.similarity import closest_pairs, fit_cosines, loadings_on, similarity


def test_a_close_pair_is_not_given_up_for_two_loose_ones():
    assert closest_pairs(np.array([[0.99, 0.7], [0.7, 0.1]]))[1].tolist() == [0, 1]


def test_fits_are_compared_by_label_whatever_the_order_of_labels_and_modes():
    series = planted(w=30.0).series
    other = series.isel(mode_1=[7, 5, 3, 2, 1, 0, 4]).transpose("time", "mode_2", "mode_1")
    other = other.assign_coords(mode_1=other.mode_1.astype(str))
    first, second = analysed(series).fit, analysed(other).fit
    assert similarity(fit_cosines(first, second)).max(axis=1).min() > 0.999
    absent = np.isnan(loadings_on(first.axes, second)[0][:, 0])
    assert np.flatnonzero(absent).tolist() == [6, 8]


def test_fits_with_nothing_in_common_are_refused():
    series = planted().series
    fit = analysed(series).fit
    with pytest.raises(InputError, match="no mode_2 in common"):
        fit_cosines(fit, analysed(series.assign_coords(mode_2=list("abcdefg"))).fit)
    with pytest.raises(InputError, match="same kind of series"):
        fit_cosines(fit, analysed(series[:, 0]).fit)
