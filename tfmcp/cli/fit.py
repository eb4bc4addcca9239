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
    import xarray as xr

    from tfmcp.data.dataset import Dataset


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
    from tfmcp.data.calendar import Subset
    from tfmcp.estimators.fitting import estimate
    from tfmcp.estimators.validation import check_settings
    from tfmcp.export.saved import save_analysis
    from tfmcp.interpretation.scale import scale
    from tfmcp.interpretation.sentences import describe_pattern
    from tfmcp.interpretation.study import Analysis
    from tfmcp.io.arrays import open_dataset
    from tfmcp.io.arrays.source import is_zarr
    from tfmcp.model import Settings
    from tfmcp.moments.core import Moments

    if scheduler and not is_zarr(file):
        raise InputError(
            f"{file.name} would have to be sent to the workers whole. Give a Zarr folder, which "
            "they can read themselves, or leave out --scheduler."
        )
    if output:
        check_output(output, (".nc",))
    subset = Subset.parse(days, country)
    settings = Settings(rank, lag, method, center, tol, max_iter, seed)
    dataset = open_dataset(file.resolve(), variable)
    if zones:
        dataset = _with_zones(dataset, zones)
    series = dataset.select(subset)
    check_settings(settings, len(series))
    with _on_cluster(series, scheduler) as source, progress_bar(settings) as callback:
        fit = estimate(Moments(source, center=center), settings, callback)
    analysis = Analysis(dataset, subset, series, fit)
    typer.echo(fit.summary())
    # The sentences need a pass over the series, which must not leave a cluster.
    if not scheduler:
        scaled = scale(analysis)
        for i, name in enumerate(analysis.names):
            typer.echo(f"{name}: {describe_pattern(scaled, i)}")
    if output:
        save_analysis(analysis, output)
        typer.echo(f"Wrote {output}. Open it with: tfmcp app {output}")


def _with_zones(dataset: "Dataset", path: Path) -> "Dataset":
    from tfmcp.io.zones.matching import attach_zones, best_layer
    from tfmcp.io.zones.reading import read_layers

    layer = best_layer(dataset.raw, read_layers(path))
    mapped, matches = attach_zones(dataset, layer)
    typer.echo("\n".join([*layer.notes, *(f"{m.mode}: {m.outcome()}" for m in matches)]))
    return mapped


@contextmanager
def _on_cluster(series: "xr.DataArray", scheduler: str | None) -> Iterator["xr.DataArray"]:
    if scheduler is None:
        yield series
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
        yield in_chunks(series)
