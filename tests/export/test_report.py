"""What the report says, in what order, and in whose words."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.cli.running import run
from tests.planted import HOSTILE, commuting, counted
from tfmcp.drivers.results import drivers_of
from tfmcp.drivers.sentences import describe_effects
from tfmcp.errors import InputError

NAMES = {"pickup": "home zone", "dropoff": "work zone"}


@pytest.fixture(scope="module")
def a():
    return counted(commuting(name="trips_2019.parquet"), days="business", tol=1e-7)


def text_of(path):
    """What a reader sees, without the figures."""
    body = path.read_text("utf-8").partition("<body>")[2].partition("<script>")[0]
    return html.unescape(re.sub(r"<[^>]+>", "", body))


@pytest.fixture(scope="module")
def text(a, tmp_path_factory):
    words = {"title": "Commuting", "notes": HOSTILE[4], "units": "rides", "mode_names": NAMES}
    return text_of(a.report(tmp_path_factory.mktemp("report") / "r.html", **words))


def test_the_findings_come_first_and_the_jargon_last(text):
    order = ["Commuting", HOSTILE[4], "Mornings from", "13 February", "be trusted?", "Method and"]
    places = [text.index(each) for each in order]
    assert places == sorted(places)
    assert not re.search("HOPE|sum of squares|eigenvalue|lag", text[: text.index("The checks")])


def test_the_authors_words_replace_the_files(text):
    findings = text[: text.index("Method and")]
    assert "Residuals by home zone" in findings
    assert not re.search("pickup|dropoff|trips", findings)


def test_sizes_are_the_means_of_the_factors(a, text):
    sizes = re.findall(r"% of rides, about ([\d,]+) a day", text)
    assert [float(s.replace(",", "")) for s in sizes] == pytest.approx(
        a.factors().mean(), rel=0.005
    )
    assert all(text.count(size) >= 2 for size in sizes)


def test_the_code_at_the_end_repeats_the_fit(a, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    a.save("analysis.nc")
    exec(text[text.index("import tfmcp") : text.index("Made with")], scope := {})
    assert scope["fit"].settings == a.fit.settings
    np.testing.assert_allclose(scope["fit"].factors, a.fit.factors, atol=1e-6)


def test_the_drivers_have_the_sentences_of_their_page(a, text):
    worded = a.annotate(units="rides")._scaled
    effects = describe_effects(worded, drivers_of(worded), 0)
    section = text[text.index("Effects on the total") : text.index("The patterns side by side")]
    assert len(effects) > 1
    assert all(effect.text in section for effect in effects)


def test_a_series_too_short_for_drivers_says_so(tmp_path):
    a = tfmcp.analyze(tfmcp.simulate((4, 3), T=8, r=1).series, r=1)
    assert "left out. 8 time steps are too few" in text_of(a.report(tmp_path / "r.html"))


def test_a_file_name_is_no_title(a, tmp_path):
    title = text_of(a.report(tmp_path / "r.html")).strip().splitlines()[0]
    assert title == "Patterns in trips by pickup, dropoff and hour"


def test_what_was_set_aside_is_listed(tmp_path):
    dataset = commuting()
    dataset.raw[50, 4, 5, 12] = 99_900
    text = text_of(counted(dataset, set_aside=True).report(tmp_path / "r.html"))
    assert text.index("set aside") < text.index("The patterns side by side")
    assert "2019-02-20EF1299,900" in text


def test_the_command_adds_to_the_words_that_were_saved(a, tmp_path):
    saved = a.annotate(title="Saved", units="rides", mode_names=NAMES).save(tmp_path / "a.nc")
    flags = ("--notes", "Draft", "--mode-name", "hour=time of day", "--mode-name", "dropoff=")
    assert run("report", saved, "-o", tmp_path / "t.xlsx", *flags) == 0
    about = dict(pd.read_excel(tmp_path / "t.xlsx", "About", engine="openpyxl").values)
    assert (about["Title"], about["Notes"], about["Factors"]) == ("Saved", "Draft", "rides per day")
    assert "home zone (6) × dropoff (6) × time of day (24)" in about["Series"]
    assert run("report", saved, "-o", tmp_path / "t.xlsx", "--mode-name", "hour") != 0


@pytest.mark.parametrize(
    ("names", "cause"),
    [({"zone": "x"}, "zone"), ({"pickup": "hour"}, "Two modes"), (["a", "b"], "must be a dict")],
)
def test_names_that_would_mislead_are_refused(a, names, cause):
    with pytest.raises(InputError, match=cause):
        a.annotate(mode_names=names)


def test_words_change_no_number_and_no_table(a):
    worded = a.annotate(units="rides", mode_names=NAMES)
    pd.testing.assert_frame_equal(worded.loadings("pickup"), a.loadings("pickup"))
    assert worded.annotate(units="").units == "trips"


@pytest.mark.parametrize(
    ("name", "part"), [("report.timeline", "What changed"), ("report.diagnose", "The checks")]
)
def test_a_section_that_fails_is_named_and_the_rest_comes_out(a, name, part, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError("SVD did <not> converge")

    monkeypatch.setattr(f"tfmcp.export.{name}", fail)
    with pytest.warns(RuntimeWarning, match=part):
        text = text_of(a.report(tmp_path / "r.html"))
    assert f"“{part}” could not be made. SVD did <not> converge" in text
    assert "The patterns side by side" in text


def test_a_callback_still_stops_a_report(tmp_path):
    def stop(_):
        raise RuntimeError("Stop")

    with pytest.raises(RuntimeError, match="Stop"):
        counted().report(tmp_path / "r.html", callback=stop)
    assert not (tmp_path / "r.html").exists()


def test_the_command_passes_on_the_sensitivity(a, tmp_path):
    saved = a.save(tmp_path / "a.nc")
    assert run("report", saved, "-o", tmp_path / "r.html", "--sensitivity", "0.01") == 0
    text = text_of(tmp_path / "r.html")
    assert (
        "The sensitivity is 0.01" in text and "13 February" not in text.partition("The checks")[0]
    )
