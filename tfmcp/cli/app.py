"""`tfmcp app`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from tfmcp.cli.shared import flag


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SERIES_OR_ANALYSIS]", help="A series or a saved analysis to start on."
        ),
    ] = None,
    port: Annotated[
        int | None, flag("By default, the first free one from 8501.", min=1, max=65535)
    ] = None,
    host: Annotated[
        str,
        flag("The address to listen on. The app has no login.", envvar="STREAMLIT_SERVER_ADDRESS"),
    ] = "127.0.0.1",
    data_dir: Annotated[Path | None, flag("A folder whose files every visitor may open.")] = None,
    browser: Annotated[bool, flag("Open the app in a browser.")] = True,
) -> None:
    """Explore a series in the browser."""
    # Modules live for good, and searching them for garbage again and again slows the start.
    gc.disable()
    from tfmcp.ui.core.launcher import launch

    gc.freeze()
    gc.enable()
    launch(file, host=host, port=port, data_dir=data_dir, browser=browser)
