"""`tfmcp build`: a series from tables."""

from pathlib import Path
from typing import Annotated

import typer

from tfmcp.cli.progress import progress_bar
from tfmcp.cli.targets import check_output

_READING = "For ambiguous files"
_TIME = "Time"


def command(
    files: Annotated[
        list[Path], typer.Argument(help="CSV, TSV, Excel or Parquet; gzipped or zipped too.")
    ],
    time: Annotated[str, typer.Option(help="The time column, or several: year,month,day,hour.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help=".nc, .npz, .npy, or .zarr for more than fits in memory."
        ),
    ],
    modes: Annotated[
        str,
        typer.Option(
            help="Columns of labels, and any of hour, weekday, month and file. "
            "name=lon:lat bins coordinates."
        ),
    ] = "",
    value: Annotated[
        str,
        typer.Option(
            help="Value columns, or a pattern such as 'S*.BE*'. Without, rows are counted."
        ),
    ] = "",
    aggregate: Annotated[str, typer.Option(help="sum or mean of the values in a cell.")] = "sum",
    absent: Annotated[
        str, typer.Option(help="A cell of values that has no rows is missing or zero.")
    ] = "missing",
    value_modes: Annotated[
        str, typer.Option(help="Names for the one or two modes that value columns make.")
    ] = "",
    zones: Annotated[Path | None, typer.Option(help="Zone file to bin coordinates into.")] = None,
    sparse: Annotated[
        bool | None,
        typer.Option(
            "--sparse/--dense", help="Store only non-zero cells. By default, if too large."
        ),
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(help="hour, day, week, month, quarter or year.", rich_help_panel=_TIME),
    ] = None,
    dates: Annotated[
        str,
        typer.Option(
            help="dense (without stray dates), all, or FIRST:LAST.", rich_help_panel=_TIME
        ),
    ] = "dense",
    skip_gaps: Annotated[
        bool,
        typer.Option("--skip-gaps", help="Leave out periods without rows.", rich_help_panel=_TIME),
    ] = False,
    timezone: Annotated[
        str | None,
        typer.Option(help="The zone whose clock the series follows.", rich_help_panel=_TIME),
    ] = None,
    source_timezone: Annotated[
        str | None, typer.Option(help="The zone of times that name none.", rich_help_panel=_TIME)
    ] = None,
    dayfirst: Annotated[
        bool | None,
        typer.Option(
            "--day-first/--month-first", help="How to read 01/02/2024.", rich_help_panel=_READING
        ),
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(help="The decimal mark: '.' or ','.", rich_help_panel=_READING)
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="A code page such as cp1250.", rich_help_panel=_READING)
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(help="The workbook's sheet.", rich_help_panel=_READING)
    ] = None,
) -> None:
    """Count, sum or average the rows of tables into a series."""
    from tfmcp.data.limits import describe_bytes
    from tfmcp.io import store
    from tfmcp.io.table_files.sources import open_table
    from tfmcp.io.tables.builder import tabulate
    from tfmcp.io.tables.chunked import check_target
    from tfmcp.io.tables.datasets import name_for, to_dataset
    from tfmcp.io.tables.points import read_zones
    from tfmcp.io.tables.spec import make_spec

    suffix = check_output(output, (*store.SUFFIXES, ".zarr"))
    check_target(output)
    table = open_table(files, encoding=encoding, sheet=sheet)

    def columns(listed: str) -> list[str]:
        is_one_name = "," in listed and table.spelling(listed) is not None
        return [listed] if is_one_name else [name for name in listed.split(",") if name.strip()]

    zone_file = read_zones(zones)
    spec = make_spec(
        columns(time),
        columns(modes),
        columns(value),
        value_modes=columns(value_modes),
        zone_file=zone_file,
        period=period,
        aggregate=aggregate,
        absent=absent,
        dates=tuple(end or None for end in dates.split(":")) if ":" in dates else dates,
        skip_gaps=skip_gaps,
        timezone=timezone,
        source_timezone=source_timezone,
        dayfirst=dayfirst,
        decimal=decimal,
        sparse=sparse or (False if suffix == ".zarr" else sparse),
    )
    name = name_for(files)
    with progress_bar() as callback, tabulate(table, spec, callback) as plan:
        if suffix == ".zarr":
            plan.write_zarr(
                output, lambda series: store.annotate(to_dataset(name, series, spec, zone_file))
            )
        else:
            store.save(to_dataset(name, plan.series(), spec, zone_file), output)
        written = f"{plan}, {describe_bytes(plan.nbytes)} unpacked"
    typer.echo("\n".join(plan.account.lines()))
    typer.echo(f"Wrote {output}: {written}.")
