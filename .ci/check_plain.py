"""Walk `streamlit run app.py` where tfmcp is not installed. Usage: check_plain.py VENV"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl

import tfmcp
from tests.browser.driver import Visitor, open_browser, serve_command
from tfmcp.ui.core.navigation import PAGES

python = Path(sys.argv[1], "bin", "python").absolute()
checkout = Path(__file__).resolve().parents[1]
os.environ.pop("PYTHONPATH", None)
IS_SOUND = {
    ".html": lambda path: f"tfmcp {tfmcp.__version__}" in path.read_text("utf-8"),
    ".xlsx": lambda path: "Factors" in openpyxl.load_workbook(path, read_only=True),
    ".zip": lambda path: len(zipfile.ZipFile(path).namelist()) > 2,
    ".csv": lambda path: path.read_text("utf-8").count("\n") > 2,
    ".geojson": lambda path: len(json.loads(path.read_text("utf-8"))["features"]) > 2,
    ".nc": lambda path: tfmcp.open_analysis(path).fit.r > 0,
}

with tempfile.TemporaryDirectory() as folder:
    # A copy leaves behind the metadata that the development install puts in the checkout.
    for part in (".streamlit", "pages", "sample_data", "tfmcp"):
        shutil.copytree(checkout / part, Path(folder, part))
    shutil.copy(checkout / "app.py", folder)
    os.chdir(folder)
    probe = "import importlib.metadata as m; assert not list(m.distributions(name='tfmcp'))"
    subprocess.run([python, "-c", probe], check=True)
    command = [python, "-m", "streamlit", "run", "app.py", "--server.headless=true"]
    os.environ["TFMCP_WORKSPACE_DIR"] = str(Path(folder, "workspaces"))
    server = serve_command(Path("log.txt"), command, "--server.port")
    with server as url, open_browser() as browser:
        app = Visitor(browser, url)
        app.open()
        for stem in PAGES:
            app.go(stem.title())
        app.go("Export")
        app.main.get_by_text("Add a forecast").click()
        app.wait()
        names = app.main.get_by_test_id("stDownloadButton").get_by_role("button").all_inner_texts()
        files = [app.download(name.splitlines()[-1], Path(folder)) for name in names]
    assert {path.suffix for path in files} == set(IS_SOUND), files
    for path in files:
        assert IS_SOUND[path.suffix](path), path.name
    assert "Traceback" not in Path("log.txt").read_text()
print(f"Without an install, every page opens and all {len(files)} exports are sound.")
