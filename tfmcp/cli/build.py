"""`tfmcp build`: a series from tables."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tfmcp.cli.shared import check_output, codes_of, flag, parts_of, progress_bar

if TYPE_CHECKING:
    import xarray as xr


_time = partial(flag, rich_help_panel="Time")
_reading = partial(flag, rich_help_panel="For ambiguous files")
_kept = partial(flag, rich_help_panel="What to keep")
_FILES = "CSV, Excel, Parquet, Feather, JSON Lines, Stata or R; zipped too."
_OUTPUT = ".nc, .npz, .npy, or .zarr for more than fits in memory."
_TIME = (
    "The time column, or several: year,month,day,hour. 'columns' if the header holds the times, "
    "and 'file' if the names do. Without, the roles are guessed."
)
_MODES = "Columns of labels, hour, 15min, weekday, month or file. name=lon:lat bins coordinates."
_VALUE = "Value columns, or a pattern such as 'S*.BE*'. Without, rows are counted."
_SPARSE = "Store only non-zero cells. By default, if too large."
Texts = list[str] | None


def command(
    files: Annotated[list[Path], typer.Argument(help=_FILES)],
    output: Annotated[Path, flag(_OUTPUT, "--output", "-o")],
    time: Annotated[str, flag(_TIME)] = "",
    modes: Annotated[str, flag(_MODES)] = "",
    value: Annotated[str, flag(_VALUE)] = "",
    aggregate: Annotated[str, flag("sum or mean of the values in a cell.")] = "sum",
    absent: Annotated[str, flag("A cell of values with no rows is missing or zero.")] = "missing",
    value_modes: Annotated[str, flag("Names for the one or two modes of value columns.")] = "",
    zones: Annotated[Path | None, flag("Zone file to bin coordinates into.")] = None,
    sparse: Annotated[bool | None, flag(_SPARSE, "--sparse/--dense")] = None,
    period: Annotated[str | None, _time("15min, hour, day, week, month, quarter or year.")] = None,
    dates: Annotated[str, _time("dense (without stray dates), all, or FIRST:LAST.")] = "dense",
    skip_gaps: Annotated[bool, _time("Leave out periods without rows.", "--skip-gaps")] = False,
    timezone: Annotated[str | None, _time("The zone whose clock the series follows.")] = None,
    source_timezone: Annotated[str | None, _time("The zone of times that name none.")] = None,
    dayfirst: Annotated[
        bool | None, _reading("How to read 01/02/2024.", "--day-first/--month-first")
    ] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: '.' or ','.")] = None,
    encoding: Annotated[str | None, _reading("A code page such as cp1250.")] = None,
    sheet: Annotated[str | None, _reading("The workbook's sheet.")] = None,
    block: Annotated[str | None, _reading("Which of stacked tables: a number, or all.")] = None,
    member: Annotated[Texts, _reading("A file of the archive. Repeatable.")] = None,
    rename: Annotated[Texts, _reading("OLD=NEW, for a column. Repeatable.")] = None,
    weeks: Annotated[str | None, _time("iso, or epi for the CDC's.")] = None,
    where: Annotated[Texts, _kept("COLUMN=VALUE: the rows to keep. Repeatable.")] = None,
    missing: Annotated[Texts, _kept("Codes such as -999,9999, or none.")] = None,
    totals: Annotated[str | None, _kept("keep or drop labels that sum others.")] = None,
    alike: Annotated[str | None, _kept("merge or keep labels such as 01003 and 1003.")] = None,
    difference: Annotated[bool, _kept("Take changes of running totals.", "--difference")] = False,
) -> None:
    """Count, sum or average the rows of tables into a series."""
    options = dict(locals())
    from tfmcp.data.dataset import Dataset
    from tfmcp.data.limits import describe_bytes
    from tfmcp.data.preparation import Difference
    from tfmcp.io import store
    from tfmcp.io.tables import interpret, open_files
    from tfmcp.io.tables.builder import tabulate
    from tfmcp.io.tables.datasets import name_for, to_dataset, with_places
    from tfmcp.io.tables.plan import check_target

    suffix = check_output(output, (*store.SUFFIXES, ".zarr"))
    check_target(output)
    opened = open_files(files, options)

    def columns(listed: str) -> tuple[str, ...]:
        is_one_name = "," in listed and opened.spelling(listed) is not None
        return (listed,) if is_one_name else tuple(n for n in listed.split(",") if n.strip())

    for name in ("files", "output", "difference"):
        del options[name]
    options |= {
        "time": columns(time) or None,
        "modes": columns(modes),
        "value": columns(value),
        "value_modes": columns(value_modes),
        "dates": tuple(end or None for end in dates.split(":")) if ":" in dates else dates,
        "rename": {old: new[-1] for old, new in _pairs("--rename", rename).items()} or None,
        "where": _pairs("--where", where),
        "missing": codes_of(missing),
        "sparse": bool(sparse) if suffix == ".zarr" else sparse,
    }
    table, spec = interpret(opened, options)

    def described(series: "xr.DataArray") -> Dataset:
        dataset = with_places(to_dataset(name_for(files), series, spec), table, spec)
        return replace(dataset, steps=(Difference(),)) if difference else dataset

    with progress_bar() as callback, tabulate(table, spec, callback) as plan:
        if suffix == ".zarr":
            plan.write_zarr(output, lambda series: store.annotate(described(series)))
        else:
            store.save(described(plan.series()), output)
        written = f"{plan}, {describe_bytes(plan.nbytes)} unpacked"
    typer.echo("\n".join(plan.account.lines()))
    typer.echo(f"Wrote {output}: {written}.")


def _pairs(name: str, given: list[str] | None) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in given or ():
        column, value = parts_of(r"([^=]+)=(.*)", text, name, "COLUMN=TEXT")
        pairs.setdefault(column, []).append(value)
    return pairs
