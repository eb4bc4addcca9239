"""Start the app's server, from a checkout or from an installed wheel."""

import os
import sys
from pathlib import Path

from tfmcp.errors import InputError
from tfmcp.resources import APP_ROOT
from tfmcp.ui.core import ahead
from tfmcp.ui.core.sources import OPEN_VARIABLE, open_file
from tfmcp.workspace import hosting


def launch(
    file: Path | None, *, host: str, port: int | None, data_dir: Path | None, browser: bool
) -> None:
    """Serve until interrupted. Streamlit finds its settings beside the app script."""
    if data_dir:
        if not data_dir.is_dir():
            raise InputError(f"{data_dir} is not a folder. Give --data-dir a folder of data files.")
        os.environ["TFMCP_DATA_DIR"] = str(data_dir.resolve())
    if file:
        # A bad file is better reported here than in the browser.
        open_file(str(file.resolve()))
        os.environ[OPEN_VARIABLE] = str(file.resolve())

    if browser and hosting.is_loopback(host):
        # Whoever wants a browser opened for them is at this machine.
        os.environ.setdefault(hosting.SWITCH_VARIABLE, "own")
        # Another site could otherwise point its own name at this machine, and reach the app.
        os.environ.setdefault("STREAMLIT_SERVER_ALLOWED_HOSTS", f"localhost 127.0.0.1 ::1 {host}")
    hosting.mode()

    from streamlit import net_util
    from streamlit.web.cli import main

    # Streamlit asks an outside service for the machine's public address, and has no setting for it.
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    options = [f"--server.address={host}"]
    if port is not None:
        options.append(f"--server.port={port}")
    if not browser:
        options.append("--server.headless=true")
    # Each element sent waits this long for every busy thread. Far less, and they only switch.
    sys.setswitchinterval(0.002)
    ahead.prepare_start()
    main(["run", str(APP_ROOT / "app.py"), *options], prog_name="streamlit")
