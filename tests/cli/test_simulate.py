import numpy as np
import pytest

import tfmcp
from tests.cli import running
from tfmcp.io.arrays import open_dataset


def run(*arguments):
    return running.run("simulate", *arguments)


def test_the_file_holds_what_the_library_draws_and_its_truth(tmp_path):
    options = "--dims 5x4 -T 30 -r 2 -w 9,3 --delta 0.4 --ar 0.5 --psi 0 --seed 7"
    assert run(*options.split(), "-o", tmp_path / "a.npz") == 0
    expected = tfmcp.simulate((5, 4), T=30, r=2, w=(9, 3), delta=0.4, ar=0.5, psi=0, seed=7)
    saved = open_dataset(tmp_path / "a.npz")
    np.testing.assert_array_equal(saved.series, expected.series)
    np.testing.assert_array_equal(saved.truth[1], expected.loadings[1])
    assert saved.series.attrs["simulated"]
    assert saved.preset == {"r": 2}


@pytest.mark.parametrize(
    ("options", "name", "cause"),
    [
        ("--dims big", "a.nc", "as a shape"),
        ("--ar slow", "a.nc", "as AR coefficients"),
        ("--delta 1", "a.nc", "below 1"),
        ("", "a.csv", "End the name in .nc"),
        ("", "nowhere/a.nc", "There is no folder"),
    ],
)
def test_bad_options_end_in_one_line_and_no_file(tmp_path, capsys, options, name, cause):
    assert run(*options.split(), "-o", tmp_path / name) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
