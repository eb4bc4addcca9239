"""The one stage that knows how publishers lay tables out.

It ends in the long form: files with like columns, in which each row holds its own time, its
labels and its values. Each layout is a function from a table to a table, which returns a table
that it does not recognise as it is. They rewrite the SQL of the scan, and copy no rows.
"""

from tfmcp.io.table_files.table import SourceTable
from tfmcp.io.tables.layouts import key_columns, members, time_across
from tfmcp.io.tables.spec import Options

LAYOUTS = (
    members.rename_as_given,
    members.choose,
    key_columns.fill_down,
    key_columns.split,
    time_across.unpivot,
    members.rename_as_proposed,
    time_across.from_names,
    key_columns.keep_rows,
)


def long_form(table: SourceTable, options: Options) -> SourceTable:
    for layout in LAYOUTS:
        table = layout(table, options)
    return table
