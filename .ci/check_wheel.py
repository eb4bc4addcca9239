"""Use an installed copy from outside the checkout. Usage: check_wheel.py VENV"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.browser.driver import Visitor, open_browser, serve

tfmcp = Path(sys.argv[1], "bin", "tfmcp").absolute()
os.environ.pop("PYTHONPATH", None)

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for command in ("simulate -T 80 -o s.nc", "fit s.nc -r 3 -o a.nc", "report a.nc -o r.html"):
        subprocess.run([tfmcp, *command.split()], check=True)
    with serve(Path("log.txt"), program=[tfmcp]) as url, open_browser() as browser:
        app = Visitor(browser, url)
        app.open()
        assert app.zones_drawn() == [51] * 6
        assert app.field("Patterns (r)").input_value() == "3"
        # The theme stands for the packaged settings, which also turn usage statistics off.
        assert app.page.evaluate("getComputedStyle(document.documentElement).fontSize") == "15px"
print("The installed copy works.")
