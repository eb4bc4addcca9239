"""`tfmcp fit`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tfmcp.cli import shared
from tfmcp.cli.shared import flag
from tfmcp.errors import InputError

if TYPE_CHECKING:
    from tfmcp.study import Store

_MOST_LISTED = 10


_preparing = partial(flag, rich_help_panel="Reading and preparing")


def command(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="SERIES", help="An array, Zarr folder or table, or several to join."
        ),
    ],
    rank: Annotated[
        int | None, flag("The number of patterns. By default it is chosen.", "--rank", "-r")
    ] = None,
    lag: Annotated[int, flag("The lag h of the autocovariance.")] = 1,
    method: Annotated[
        str,
        flag(
            "auto, poisson, tpca, refined, cpca, 1hope, hope, cals, coals, als or oals.",
            show_default="hope with -r, else auto",
        ),
    ] = "hope",
    days: Annotated[
        str, flag("all, business, non-business or sat,sun, and a range FIRST:LAST.")
    ] = "all",
    country: Annotated[str, flag("Whose holidays: US, GB-ENG, DE-BY, …")] = "US",
    zones: Annotated[Path | None, flag("A zone file, for maps and names.")] = None,
    outside: Annotated[Path | None, flag("A table of outside series, such as the weather.")] = None,
    output: Annotated[
        Path | None, flag("Save the analysis, as a .nc file.", "--output", "-o")
    ] = None,
    center: Annotated[bool, flag("Remove each cell's mean.", "--center")] = False,
    variable: Annotated[str | None, flag("The array to read, if the file has several.")] = None,
    tol: Annotated[float, flag("Stop when no loading moves by more.")] = 1e-5,
    max_iter: Annotated[int, flag("Stop after this many sweeps.")] = 500,
    seed: Annotated[int, flag("For methods with random starts.")] = 0,
    scheduler: Annotated[
        str | None, flag("A Dask scheduler's address. Its workers must see the same path.")
    ] = None,
    set_aside: Annotated[
        bool | None,
        flag(
            "Fit past bad cells and short events, or keep them in the fit.",
            "--set-aside/--put-back",
            show_default="set aside where r or the method is chosen",
        ),
    ] = None,
    time_axis: Annotated[
        str | None, _preparing("An array's time axis: a name, a position from 0, or file.")
    ] = None,
    modes: Annotated[str, _preparing("Names for an array's other axes, with commas between.")] = "",
    sheet: Annotated[str | None, _preparing("The sheet of a workbook.")] = None,
    block: Annotated[str | None, _preparing("Which of stacked tables: a number, or all.")] = None,
    member: Annotated[list[str] | None, _preparing("A table of the archive. Repeatable.")] = None,
    missing: Annotated[list[str] | None, _preparing("Codes such as -999,9999, or none.")] = None,
    totals: Annotated[str | None, _preparing("keep or drop labels that sum others.")] = None,
    number_from_one: Annotated[
        bool, _preparing("Match labels that start at 0 to zones from 1.", "--number-from-one")
    ] = False,
    keep: Annotated[
        list[str] | None,
        _preparing("Filter by a column of the zones: pickup:borough=Bronx,Queens."),
    ] = None,
    group: Annotated[
        list[str] | None, _preparing("Group by a column of the zones: pickup:borough.")
    ] = None,
    sum_to: Annotated[
        str | None, _preparing("hour, day, week, month, quarter, year or a number of steps.")
    ] = None,
    fold: Annotated[
        str | None, _preparing("Fold time into a mode: day, week, year or a number of steps.")
    ] = None,
    average: Annotated[
        bool, _preparing("Take means in --group and --sum-to.", "--average")
    ] = False,
    view: Annotated[
        str,
        _preparing("level: what the data are made of. movement: what rises and falls together."),
    ] = "auto",
) -> None:
    """Fit the CP factor model, and describe its patterns."""
    from tfmcp.analysis.opening import fit_study
    from tfmcp.data.calendar import Subset
    from tfmcp.data.country import subset_for
    from tfmcp.export.saved import save_analysis
    from tfmcp.interpretation.sentences import describe_pattern
    from tfmcp.io.any_data import as_dataset, read_files, with_zones
    from tfmcp.io.arrays.source import is_zarr
    from tfmcp.model import Settings
    from tfmcp.study import Study

    file, *others = files
    steps = shared.steps_of(keep or [], group or [], sum_to, fold, "mean" if average else "sum")
    if scheduler and (others or not is_zarr(file)):
        raise InputError(
            f"{file.name} would have to be sent to the workers whole. Give a Zarr folder, which "
            "they can read themselves, or leave out --scheduler."
        )
    if output:
        shared.check_output(output, (".nc",))
    subset = Subset.parse(days)

    def given(name: str) -> bool:
        source = context.get_parameter_source(name)
        return source is not None and source.name != "DEFAULT"

    options: dict[str, Any] = {"tol": tol, "max_iter": max_iter, "seed": seed}
    # What is not given is left to the data set's preset and to the automatic choice.
    options |= {"h": lag} if given("lag") else {}
    options |= {name: context.params[name] for name in ("center", "set_aside") if given(name)}
    if rank is None and not given("method"):
        method = "auto"
    dataset = read_files(
        [path.resolve() for path in files],
        variable,
        None if time_axis is None else shared.number_or_name(time_axis),
        modes.split(",") if modes else None,
        {"sheet": sheet, "block": block, "member": member},
        missing=shared.codes_of(missing),
        totals=totals,
    )
    if zones:
        dataset, matches, notes = with_zones(dataset, zones, number_from_one)
        typer.echo("\n".join([*notes, *(match.summary() for match in matches)]))
    dataset = as_dataset(dataset, steps=steps, outside=outside)
    if given("country") or rank is None:
        subset = subset_for(dataset, days, country if given("country") else None, warn=True)
    # The choice of a view reads the series here, and it must not leave a cluster.
    asked = None if view == "auto" and (steps or scheduler) else view
    stopping = Settings(1, tol=tol, max_iter=max_iter)
    with _results_on(scheduler) as store, shared.progress_bar(stopping) as callback:
        analysis = fit_study(Study(dataset, subset, store, callback), rank, method, options, asked)
    typer.echo("\n".join([analysis.fit.summary(), *(f"Check: {d}" for d in dataset.doubts)]))
    if rank is None or analysis.dataset.view_steps:
        typer.echo(f"View: {analysis.dataset.view}")
    for step in analysis.dataset.view_steps:
        typer.echo(f"  {step.label}. {step.reason}")
    if rank is None or method == "auto":
        typer.echo(f"Choice: {analysis.reason}")
    if analysis.fit.set_aside:
        typer.echo(analysis.fit.set_aside_table().to_string(max_rows=_MOST_LISTED))
        typer.echo("Add --put-back to keep these values in the fit.")
    # The sentences need a pass over the series, which must not leave a cluster.
    if not scheduler:
        for i, name in enumerate(analysis.names):
            typer.echo(f"{name}: {describe_pattern(analysis, i, titled=True)}")
    if output:
        save_analysis(analysis, output)
        typer.echo(f"Wrote {output}. Open it with: tfmcp app {output}")


@contextmanager
def _results_on(scheduler: str | None) -> Iterator["Store"]:
    """A store whose fits read the series on the scheduler's workers, if there is one."""
    from tfmcp.study import Store

    if scheduler is None:
        yield Store()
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
        yield Store(in_chunks)
