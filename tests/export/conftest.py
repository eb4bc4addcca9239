from dataclasses import replace

import pytest

from tests.planted import counted


@pytest.fixture(scope="session")
def analysis():
    return replace(counted(), names=("Mornings", "Evenings"))
