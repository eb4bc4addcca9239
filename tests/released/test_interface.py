"""What was released keeps working. A release adds a file here, and never changes an old one."""

import json
from pathlib import Path

import numpy as np
import pytest

import tfmcp
from tests.released import interface
from tfmcp.analysis import open_analysis
from tfmcp.data.samples import load_sample
from tfmcp.ui.core.navigation import PAGES, page_file

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def assert_accepts_old_calls(old, new):
    """A parameter may gain a default, and new ones must have one and come last."""
    now = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    for position, (name, kind, default) in enumerate(old):
        found_at, found_kind, found_default = now.pop(name)
        assert found_kind == kind, name
        assert kind == "KEYWORD_ONLY" or found_at == position, name
        assert default in (interface.REQUIRED, found_default), name
    for name, (_, kind, default) in now.items():
        assert default != interface.REQUIRED or kind.startswith("VAR_"), name


def test_names_arguments_and_defaults(released):
    assert set(released["names"]) <= set(tfmcp.__all__)
    for name, old in released["functions"].items():
        assert_accepts_old_calls(old, interface.parameters(getattr(tfmcp, name)))
    assert_accepts_old_calls(released["load_sample"], interface.parameters(load_sample))
    assert all(load_sample(key).series.ndim == 4 for key in released["samples"])
    assert issubclass(tfmcp.InputError, ValueError)
    assert issubclass(tfmcp.ConvergenceWarning, tfmcp.FitWarning)


def test_fields_and_methods_of_results(released):
    results = interface.results()
    for source, old in released["results"].items():
        new = interface.members(results[source])
        assert set(old) <= set(new), source
        for name, parameters in old.items():
            assert (parameters is None) == (new[name] is None), (source, name)
            assert_accepts_old_calls(parameters or [], new[name] or [])


def test_commands_and_flags(released):
    commands = interface.commands()
    for command, old in released["commands"].items():
        new = dict(commands[command])
        for flag, default in old.items():
            assert default in (interface.REQUIRED, new.pop(flag)), (command, flag)
        assert interface.REQUIRED not in new.values(), command


def test_environment_variables_and_pages(released):
    assert set(released["environment"]) <= set(interface.environment_variables())
    assert all(stem in PAGES and page_file(stem).is_file() for stem in released["pages"])


@pytest.mark.parametrize(
    "name",
    ["simulated_series_v1.nc", "simulated_series_v1.npz", "simulated_prepared_analysis_v1.nc"],
)
def test_a_saved_series_opens_with_its_preparation(name):
    series = tfmcp.load(HERE / name)
    assert dict(series.sizes) == {"time": 39, "pickup": 4, "dropoff": 4, "hour": 6}
    assert float(series.sum()) == pytest.approx(6065.064882165695)
    assert np.argwhere(series.isnull().values).tolist() == [[2, 0, 1, 2]]
    assert str(series["time"].values[0])[:10] == "2019-01-02"
    assert series.attrs["units"] == "√(trips)"


def test_a_saved_analysis_opens_whole():
    found = open_analysis(HERE / "simulated_prepared_analysis_v1.nc")
    assert (found.names, found.subset.days) == (("Früh", "Late"), "business")
    assert list(found.dataset.zones["dropoff"].names) == list("ABCD")
    assert [notice.kind for notice in found.fit.notices] == ["missing"]
    assert found.fit.weights == pytest.approx([4.34117057, 0.63396989])
    left, centred = found.series - found.fit.fitted(), found.series - found.series.mean("time")
    assert 1 - float((left**2).sum() / (centred**2).sum()) == pytest.approx(0.5138177256568215)
