import inspect
import subprocess
import sys

import tfmcp


def test_fitting_loads_no_heavy_library():
    code = (
        "import sys, tfmcp; tfmcp.fit(tfmcp.simulate((5, 4), 40, 1).series, 1);"
        "[getattr(tfmcp, name) for name in tfmcp.__all__];"
        "print(sorted({'streamlit', 'geopandas', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_defaults_of_the_public_interface():
    promised = {
        "fit": {"h": 1, "method": "hope", "center": False, "tol": 1e-5, "max_iter": 500, "seed": 0},
        "select_rank": {"h": 1, "max_rank": 10},
        "select_lag": {"max_lag": 7},
        "intervals": {"level": 0.95},
        "forecast": {"steps": 7},
    }
    for name, defaults in promised.items():
        parameters = inspect.signature(getattr(tfmcp, name)).parameters
        assert {key: parameters[key].default for key in defaults} == defaults
    assert issubclass(tfmcp.InputError, ValueError)
