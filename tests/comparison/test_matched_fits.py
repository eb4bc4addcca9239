from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.planted import analysed, dated, on, planted
from tfmcp.comparison import variants
from tfmcp.comparison.matched_fits import compare_with
from tfmcp.data.calendar import Subset
from tfmcp.errors import InputError


@pytest.fixture(scope="module")
def analysis():
    series = planted((14, 12), r=3, w=(30, 20, 12), delta=0.05).series
    return analysed(dated(series), r=3, names=("A", "B", "C"))


def reordered(fit, order):
    loadings = tuple(a[:, order] for a in fit.loadings)
    return replace(
        fit, loadings=loadings, weights=fit.weights[order], factors=fit.factors[:, order]
    )


def test_order_and_signs_are_undone(analysis):
    other = reordered(analysis.fit, [2, 0, 1])
    other = replace(other, loadings=(-other.loadings[0], other.loadings[1]), factors=-other.factors)
    matched = compare_with(analysis, {"other": other, "own": analysis.fit})
    assert [(match.name, match.color) for match in matched.matches] == [
        ("A", 0),
        ("B", 1),
        ("C", 2),
    ]
    assert [match.members["other"].column for match in matched.matches] == [1, 2, 0]
    for i, match in enumerate(matched.matches):
        for member in match.members.values():
            np.testing.assert_allclose(member.loadings[0], analysis.fit.loadings[0][:, i])
            expected = analysis.fit.factors[:, i] * analysis.fit.weights[i]
            np.testing.assert_allclose(member.factor, expected)
    assert matched.verdict.title == "The fits agree"


def test_a_higher_rank_adds_a_row_and_is_no_disagreement(analysis):
    fits = {f"r = {r}": analysed(analysis.dataset, r=r).fit for r in (2, 3, 4)}
    matched = compare_with(analysis, fits)
    assert [len(match.members) for match in matched.matches] == [3, 3, 2, 1]
    assert (matched.matches[3].name, matched.matches[3].color) == ("No. 4 of r = 4", 3)
    assert matched.verdict.title == "The fits agree"
    assert matched.summary()["Patterns"].tolist() == [2, 3, 4]


def test_a_pattern_with_no_counterpart_is_not_forced_on_one(analysis):
    first = analysis.fit.loadings[0].copy()
    first[:, 1] = np.linalg.svd(first)[0][:, -1]
    changed = replace(analysis.fit, loadings=(first, analysis.fit.loadings[1]), converged=False)
    verdict = compare_with(analysis, {"x": analysis.fit, "y": changed}).verdict
    assert verdict.title == "The fits agree in part"
    assert verdict.sentence == "The same: “A” and “C”. In one fit only: “B” and “No. 2 of y”."
    assert verdict.advice.endswith(": y.")


def test_unrelated_fits_differ(analysis):
    other = analysed(planted((14, 12), seed=5).series).fit
    assert (
        compare_with(analysis, {"x": analysis.fit, "y": other}).verdict.title == "The fits differ"
    )


@pytest.mark.parametrize(("delta", "is_same"), [(0.2, True), (0.7, False)])
def test_cpcas_bias_at_a_high_coherence_is_not_called_the_same_as_hope(delta, is_same):
    a = tfmcp.analyze(tfmcp.simulate(delta=delta), 3, "hope")
    verdict = a.compare(tfmcp.fit(a.series, 3, method="cpca")).verdict
    assert (verdict.title == "The fits agree") is is_same
    assert ("Alike: " not in verdict.sentence) is is_same


def test_of_many_fits_it_says_which_agree_with_which(analysis):
    def turned(degrees):
        first, angle = analysis.fit.loadings[0].copy(), np.radians(degrees)
        first[:, 1] = np.cos(angle) * first[:, 1] + np.sin(angle) * np.linalg.svd(first)[0][:, -1]
        return replace(analysis.fit, loadings=(first, analysis.fit.loadings[1]))

    fits = {str(degrees): turned(degrees) for degrees in (0, 20, 85, 3, 24, 140)}
    fits["20"] = reordered(fits["20"], [2, 0, 1])
    assert compare_with(analysis, fits).verdict.sentence.endswith(
        "Fits whose patterns are the same: “0” and “3”; “20” and “24”. Fits whose patterns are "
        "alike: “0”, “20”, “3” and “24”. In no group: “85” and “140”."
    )


def test_a_kept_fit_is_labelled_with_its_lag_if_its_method_uses_one(analysis):
    assert variants.describe(analysed(analysis.dataset, r=2, h=3)).endswith("HOPE, r = 2, h = 3")
    assert variants.describe(analysed(analysis.dataset, r=2, method="tpca")).endswith("r = 2")


def test_one_fit_is_not_a_comparison(analysis):
    with pytest.raises(InputError, match="at least two"):
        compare_with(analysis, {"x": analysis.fit})


def test_periods_keep_the_kind_of_day_and_kinds_of_day_keep_the_period(analysis):
    narrow = on(analysis, subset=Subset("business", "GB", start="2019-02-01"))
    [(year, _)] = variants.by_range(narrow, [(date(2020, 1, 1), date(2020, 12, 31))]).values()
    assert year == Subset("business", "GB", start="2020-01-01", end="2020-12-31")
    assert variants.by_kind_of_day(narrow)["Other days"][0] == Subset(
        "non_business", "GB", start="2019-02-01"
    )


def test_default_ranges_split_the_days_and_a_stub_of_a_year_is_not_offered(analysis):
    index = pd.date_range("2018-12-20", "2020-12-31")
    masks = [
        s.mask(index) for s, _ in variants.by_range(analysis, variants.halves_of(index)).values()
    ]
    assert (masks[0] ^ masks[1]).all()
    assert abs(masks[0].sum() - masks[1].sum()) <= 1
    assert variants.usable_years(index) == [2019, 2020]
