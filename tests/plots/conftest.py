from dataclasses import replace

import pytest

from tests.planted import commuting, counted, squares


@pytest.fixture(scope="session")
def a():
    """Its zones come in another order than its labels, and one label has none."""
    zones = dict.fromkeys(("pickup", "dropoff"), squares("ECABD"))
    return counted(replace(commuting(), zones=zones)).rename(["Mornings", "Evenings"])
