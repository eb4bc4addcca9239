import json
import subprocess
import sys

import pytest

UNDER_A_CAP = """
import importlib, json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
resource.setrlimit(resource.RLIMIT_FSIZE, (10**8, 10**8))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from tfmcp.errors import InputError
module, function, *paths = sys.argv[1:]
refusals = []
for path in paths:
    try:
        getattr(importlib.import_module(module), function)(path)
    except InputError as error:
        refusals.append(str(error))
print(json.dumps(refusals))
"""


@pytest.fixture
def refusals_under_a_cap(monkeypatch):
    """What a reader says of each file, given 1 GB of memory, 100 MB a file and 20 CPU-seconds."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's limit on memory")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def run(reader, paths):
        command = [sys.executable, "-c", UNDER_A_CAP, reader.__module__, reader.__name__, *paths]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    return run
