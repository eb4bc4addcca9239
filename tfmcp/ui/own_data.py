"""The one upload box of the Data page, which hands each file to the panel for its kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from tfmcp.data.file_kinds import file_kind
from tfmcp.errors import InputError
from tfmcp.ui import array_import, state, zone_import
from tfmcp.ui.text import escape
from tfmcp.ui.upload import choose_files


@contextmanager
def panel() -> Iterator[None]:
    """Bad input ends one panel with its message, and leaves the rest of the page."""
    try:
        yield
    except InputError as error:
        st.error(escape(error), icon=":material/error:")


def render() -> None:
    paths = choose_files("Drop a table, an array, a zone file or a saved analysis", key="files")
    if not paths:
        _explain()
    kinds = {}
    for path in paths:
        with panel():
            kinds[path] = file_kind(path)
    zones = [path for path in kinds if kinds[path] == "zones"]
    tables = [path for path in kinds if kinds[path] == "table"]
    data = [path for path in kinds if path not in zones]
    if data:
        # Tables are read together, and each array on its own.
        choices = [path for path in data if path not in tables[:-1]]
        chosen = choices[0] if len(choices) == 1 else _choose(choices, tables)
        with panel():
            if chosen in tables:
                from tfmcp.ui import table_import

                table_import.render(tables)
            else:
                array_import.render(chosen)
    waiting = _waits_for(data)
    if zones and waiting:
        st.caption(f"The zones in {escape(zones[0].name)} come next, once this data is in use.")
    elif zones:
        st.subheader("Zones", anchor=False)
        with panel():
            zone_import.render(zones, key="dropped_zones")


def render_zones(is_open: bool) -> None:
    """A box whose files are all zones, which is how a table of points gets in."""
    paths = choose_files(
        "Drop a zone file, or a table with longitude and latitude", key="zone-files"
    )
    if is_open:
        with panel():
            zone_import.render(paths)


def _choose(choices: list[Path], tables: list[Path]) -> Path:
    def name(k: int) -> str:
        many = choices[k] in tables and len(tables) > 1
        return f"The {len(tables)} tables, together" if many else choices[k].name

    positions = range(len(choices))
    return choices[st.selectbox("File to analyse", positions, positions[-1], name, width=420)]


def _waits_for(data: list[Path]) -> bool:
    """Whether the data set is still the one from before these files came."""
    now = state.scoped("data")
    if st.session_state.get("files-arrived", (None,))[0] != data:
        st.session_state["files-arrived"] = (data, now)
    return bool(data) and st.session_state["files-arrived"][1] == now


def _explain() -> None:
    kinds = {
        "Tables": "CSV, Excel or Parquet, one or many, zipped or not: a row for each event or "
        "measurement, or a column for each series.",
        "Arrays": "NumPy (.npy, .npz), MATLAB, NetCDF, HDF5 or zipped Zarr, with one axis for "
        "time. A saved analysis is a .nc file.",
        "Zones, for maps": "GeoJSON, a zipped shapefile or a GeoPackage. Drop it with the data, "
        "or later.",
    }
    for column, (title, text) in zip(st.columns(len(kinds)), kinds.items(), strict=True):
        column.caption(f"**{title}.** {text}")
