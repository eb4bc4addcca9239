"""A progress bar for the terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tfmcp.progress import Callback, StoppingRule


@contextmanager
def progress_bar(settings: "StoppingRule | None" = None) -> Iterator["Callback"]:
    """The bar goes when the block ends. A fit's `settings` let it guess the share done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    if not (console := Console(stderr=True)).is_terminal:
        yield lambda _: None
        return
    columns = (BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda now: bar.update(
            task, completed=now.share_done(settings), description=now.stage
        )
