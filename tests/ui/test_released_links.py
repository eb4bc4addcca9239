"""Lab links that were shared from a release still set the same controls."""

import pytest

DESIGN = {"delta": 0.3, "w": 4.0, "T": 100, "psi": 0.2, "d": 8, "modes": 3, "r": 2}
DESIGN |= {"ar_first": 0.7, "ar_last": 0.5}
LINKS = [
    ("Lessons", {"lesson": "1 Model", "show": "One day", "day": 3}),
    ("Lessons", {"lesson": "2 Coherence", "cosine": 0.5}),
    ("Lessons", {"lesson": "3 Bias", "bias_delta": 0.3}),
    ("Lessons", {"lesson": "4 Rate", "rate_delta": 0.2}),
    ("Lessons", {"lesson": "5 Lag", "lag_psi": 0.4}),
    ("Lessons", {"lesson": "6 Uniqueness", "rotation": 45}),
    ("Lessons", {"lesson": "7 Limits", "cause": None}),
    ("Playground", {**DESIGN, "seed": 3, "method": "cpca"}),
    ("Step by step", {**DESIGN, "seed": 3, "step": None}),
    ("Experiments", {"configuration": "III", "replications": None, "run_seed": 4}),
    ("Experiments", {"configuration": "I", "methods_I": ["hope"]}),
    ("Experiments", {"configuration": "Own sweep", "vary": "w", "values_w": "2, 4"}),
]
"""None stands for the control's default."""


@pytest.mark.parametrize(("view", "query"), LINKS)
def test_each_parameter_has_its_control(page, view, query):
    given = {key: value for key, value in query.items() if value is not None}
    for key, value in given.items():
        page.app.session_state[key] = value
    page.app.switch_page("pages/lab.py")
    page.tab_key = "view"
    page.open(view)
    controls = {getattr(node, "key", None): node for node in page.app.main}
    assert set(query) <= set(controls)
    assert {key: controls[key].value for key in given} == given
