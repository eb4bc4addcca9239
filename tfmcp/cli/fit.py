"""`tfmcp fit`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tfmcp.cli.progress import progress_bar
from tfmcp.cli.targets import check_output
from tfmcp.errors import InputError

if TYPE_CHECKING:
    from tfmcp.interpretation.result_cache import ResultCache


def command(
    file: Annotated[Path, typer.Argument(metavar="SERIES", help="An array file or a Zarr folder.")],
    rank: Annotated[int, typer.Option("--rank", "-r", help="The number of patterns.")],
    lag: Annotated[int, typer.Option(help="The lag h of the autocovariance.")] = 1,
    method: Annotated[
        str, typer.Option(help="cpca, 1hope, hope, cals, coals, als, oals or refined.")
    ] = "hope",
    days: Annotated[
        str,
        typer.Option(help="all, business, non-business or sat,sun, and a range FIRST:LAST."),
    ] = "all",
    country: Annotated[str, typer.Option(help="Whose holidays: US, GB, DE-BY, …")] = "US",
    zones: Annotated[Path | None, typer.Option(help="A zone file, for maps and names.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the analysis, as a .nc file.")
    ] = None,
    center: Annotated[bool, typer.Option("--center", help="Remove each cell's mean.")] = False,
    variable: Annotated[
        str | None, typer.Option(help="The array to read, if the file has several.")
    ] = None,
    tol: Annotated[float, typer.Option(help="Stop when no loading moves by more.")] = 1e-5,
    max_iter: Annotated[int, typer.Option(help="Stop after this many sweeps.")] = 500,
    seed: Annotated[int, typer.Option(help="For methods with random starts.")] = 0,
    scheduler: Annotated[
        str | None,
        typer.Option(help="A Dask scheduler's address. Its workers must see the same path."),
    ] = None,
) -> None:
    """Fit the CP factor model, and describe its patterns."""
    from tfmcp.analysis import fit_analysis
    from tfmcp.data.calendar import Subset
    from tfmcp.interpretation.sentences import describe_pattern
    from tfmcp.io.any_data import with_zones
    from tfmcp.io.arrays import open_dataset
    from tfmcp.io.arrays.source import is_zarr
    from tfmcp.model import Settings

    if scheduler and not is_zarr(file):
        raise InputError(
            f"{file.name} would have to be sent to the workers whole. Give a Zarr folder, which "
            "they can read themselves, or leave out --scheduler."
        )
    if output:
        check_output(output, (".nc",))
    subset = Subset.parse(days, country)
    options = {"h": lag, "center": center, "tol": tol, "max_iter": max_iter, "seed": seed}
    dataset = open_dataset(file.resolve(), variable)
    if zones:
        dataset, matches, notes = with_zones(dataset, zones)
        typer.echo("\n".join([*notes, *(match.summary() for match in matches)]))
    stopping = Settings(1, tol=tol, max_iter=max_iter)
    with _results_on(scheduler) as cache, progress_bar(stopping) as callback:
        analysis = fit_analysis(dataset, subset, rank, method, options, callback, cache)
    typer.echo(analysis.fit.summary())
    # The sentences need a pass over the series, which must not leave a cluster.
    if not scheduler:
        for i, name in enumerate(analysis.names):
            typer.echo(f"{name}: {describe_pattern(analysis, i)}")
    if output:
        analysis.save(output)
        typer.echo(f"Wrote {output}. Open it with: tfmcp app {output}")


@contextmanager
def _results_on(scheduler: str | None) -> Iterator["ResultCache"]:
    """A cache whose fits read the series on the scheduler's workers, if there is one."""
    from tfmcp.interpretation.result_cache import ResultCache

    if scheduler is None:
        yield ResultCache()
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask: pip install 'dask[array,distributed]'."
        ) from error
    from tfmcp.moments.cluster import in_chunks

    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Check the address, and that it runs."
        ) from error
    with client:
        if not client.nthreads():
            raise InputError(f"The scheduler at {scheduler} has no workers. Start some first.")
        yield ResultCache(in_chunks)
