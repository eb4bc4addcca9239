"""The upload boxes of the Data page, which hand each file to the panel for its kind."""

from functools import reduce
from pathlib import Path
from typing import Any, get_args

import streamlit as st

from tfmcp.analysis.extending import extended, refitted
from tfmcp.data.dataset import Dataset
from tfmcp.data.missing_codes import describe_codes
from tfmcp.data.preparation import MarkMissing, Step
from tfmcp.data.subtotals import describe_totals
from tfmcp.data.summary import describe_time
from tfmcp.data.suspects import Suspects
from tfmcp.data.updating import has_same_modes, with_new_values
from tfmcp.data.views import ready_to_fit
from tfmcp.io.file_kinds import Kind, file_kind
from tfmcp.ui.core import state
from tfmcp.ui.core.page import link
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import lasting, panel
from tfmcp.ui.importers import array_import, table_import, upload, zone_import
from tfmcp.ui.importers.upload import kept

# Beside an array, a table this small more likely holds its labels than other data.
_LABEL_BYTES = 100_000
_BEFORE, _ADDING = "before new steps", "adding-steps"


def render() -> None:
    paths = upload.choose_files(
        "Drop a table, an array, a zone file or a saved analysis", key="files"
    )
    files = _by_kind(paths)
    extras = files["zones"] + files["lookup"]
    if files["array"] or files["table"]:
        with panel():
            _import([path for path in paths if path not in extras], files)
        if extras:
            names = escape(", ".join(path.name for path in extras))
            st.caption(f"Next comes {names}, to be matched with this data once it is in use.")
        return
    _show_added()
    has_imported = upload.show_outcome()
    _ask_about_suspects()
    if files["zones"] or (has_imported and state.current_dataset().given_zones):
        with panel():
            zone_import.render(files["zones"])
    for path in files["lookup"]:
        with panel():
            zone_import.render_names(path)
    if has_imported:
        zone_import.offer_to_remove_names()
    elif not paths:
        _explain()


def render_zones() -> None:
    """A box whose files are all taken for zones, whatever else they look like."""
    label = "Drop a zone file, or a table with longitude and latitude"
    paths = upload.choose_files(label, key="zone-files")
    upload.show_outcome()
    zone_import.offer_to_remove_names()
    zone_import.render(paths)


def _by_kind(paths: list[Path]) -> dict[Kind, list[Path]]:
    files: dict[Kind, list[Path]] = {kind: [] for kind in get_args(Kind)}
    for path in paths:
        with panel():
            files[file_kind(path)].append(path)
    if not files["array"]:
        # With nothing to label, one column can only be the times of events.
        files["table"] += files["list"]
    return files


def _import(paths: list[Path], files: dict[Kind, list[Path]]) -> None:
    """All of `paths` leave the box, whichever of them is analysed."""
    key = state.scoped("read")

    def use(dataset: Dataset, is_checked: bool = True) -> None:
        # A table has zones by now only if its rows were counted into those in the box.
        used = paths + files["zones"] * bool(chosen == tables and dataset.given_zones)
        if not has_same_modes(state.workspace().plain, dataset):
            _use(used, dataset, is_checked)
        st.session_state[key] = paths, used, dataset, is_checked
        st.rerun()

    if st.session_state.get(key, [None])[0] == paths:
        _ask(key)
        return
    st.session_state.pop(key, None)
    tables = files["table"]
    small = [path for path in tables if path.stat().st_size < _LABEL_BYTES]
    chosen = _choose(paths, files, tables_first=small == tables)
    if chosen == tables:
        table_import.render(tables, files["zones"], use)
    else:
        labels = files["lookup"] + files["zones"] + small
        if analysis := array_import.render(chosen, files["list"], labels, use):
            state.add_dataset(analysis)
            upload.finish(paths, f"Now analysing {analysis.dataset.name}.")


def _choose(paths: list[Path], files: dict[Kind, list[Path]], tables_first: bool) -> list[Path]:
    """Tables are read together. Arrays can be, if only the numbers in their names differ."""
    groups = [files["table"]] * (tables_first and bool(files["table"]))
    for path in paths:
        if path in files["array"]:
            groups += [[path], array_import.namesakes(path, files["array"])]
        elif path in files["table"] and not tables_first:
            groups.append(files["table"])
    titles = [g[0].name + f" and {len(g) - 1} more, together" * bool(g[1:]) for g in groups]
    # The last that came is offered first.
    options = dict(zip(titles[::-1], groups[::-1], strict=True))
    if len(options) == 1:
        return groups[0]
    key = f"file:{':'.join(map(str, paths))}"
    return options[st.selectbox("File to analyse", options, width=420, **lasting(key))]


def _ask(key: str) -> None:
    _, paths, new, is_checked = st.session_state[key]
    old = state.workspace().plain
    st.info(
        f"**{escape(new.name)}** ({escape(describe_time(new.raw))}) has the same modes as "
        f"**{escape(old.name)}** ({escape(describe_time(old.raw))}). Its values can replace the "
        "old ones, or its later steps can be added. Either way "
        "your zones, names, preparation and words stay.",
        icon=":material/help:",
    )
    with st.container(horizontal=True):
        separate = st.button("Start a new data set", type="primary")
        replacing = st.button("Replace the values")
        adding = st.container(width="content")
        st.button("Go back", type="tertiary", on_click=st.session_state.pop, args=(key, None))
    _offer_steps(new.raw, paths, adding)
    if separate or replacing:
        _use(paths, with_new_values(old, new) if replacing else new, is_checked, replacing)


def _use(paths: list[Path], dataset: Dataset, is_checked: bool, in_place: bool = False) -> None:
    with st.spinner("Reading the data…"):  # Now, so that a failure leaves the old analysis.
        dataset = ready_to_fit(dataset)
    if in_place:
        state.set_dataset(dataset, in_place=True)
    else:
        state.add_dataset(dataset)
    if not is_checked:
        state.workspace().remember("suspects", ["codes", "totals"])
    upload.finish(paths, f"Now analysing {dataset.name}: {describe_time(dataset.raw)}.")


def _explain() -> None:
    kinds = {
        "Tables": "CSV, Excel, Parquet, Feather, JSON Lines, Stata or R, one or many, zipped or "
        "not, laid out as their publisher ships them.",
        "Arrays": "NumPy (.npy, .npz), MATLAB, R, NetCDF, HDF5 or zipped Zarr, with one axis for "
        "time. A saved analysis is a .nc file.",
        "Zones and names": "GeoJSON, a zipped shapefile, a GeoPackage, or a table of points or "
        "of names. Drop it with the data, or later.",
    }
    for column, (title, text) in zip(st.columns(len(kinds)), kinds.items(), strict=True):
        column.caption(f"**{title}.** {text}")


def _ask_about_suspects() -> None:
    """Of numbers that are probably not data. One at a time, since each answer changes the data."""
    own = state.workspace()
    dataset, unanswered = own.plain, own.recall("suspects", [])
    if not unanswered or any(step.changes_units for step in dataset.steps):
        return
    found = kept(state.scoped("suspects"), dataset, lambda: Suspects(dataset.series, dataset.name))
    steps: list[Step]
    if "codes" in unanswered and found.codes:
        kind, text = "codes", describe_codes(found.codes, dataset.name)
        steps, answers = [MarkMissing(tuple(found.codes))], ("Read as missing", "It is data")
    elif "totals" in unanswered and found.totals:
        kind, text = "totals", describe_totals(found.totals)
        steps, answers = found.dropping_totals(), ("Leave the totals out", "Keep them")
    else:
        own.remember("suspects", [])
        return
    st.warning(escape(text), icon=":material/help:")
    with st.container(horizontal=True):
        pressed = st.button(answers[0], type="primary")
        st.button(
            answers[1], on_click=own.remember, args=("suspects", list({*unanswered} - {kind}))
        )
    if pressed:
        state.set_dataset(ready_to_fit(reduce(Dataset.with_step, steps, dataset)))


def render_new_steps() -> None:
    """The longer series is a data set of its own, so undoing it is going back."""
    _show_added()
    paths = upload.choose_files("Drop a file with later time steps", key="new-steps")
    st.caption("It is read as the first was. The patterns stay as they are, unless you refit them.")
    if paths:
        _offer_steps(paths, paths)


def _offer_steps(new: Any, paths: list[Path], place: Any = st) -> None:
    """A button that goes on with the current fit and the `new` steps, which are in these files."""
    if not (st.session_state.pop(_ADDING, False) | place.button("Add the steps")):
        return
    st.session_state[_ADDING] = True  # The automatic choice, if it is due, starts the run again.
    analysis, own = state.current_analysis(), state.workspace()
    del st.session_state[_ADDING]
    with st.spinner("Adding the new steps…"):
        longer, before = extended(analysis, new), own.current
    if longer.dataset is analysis.dataset:
        st.info(escape(longer.fit.notices[-1].message))
        return
    state.add_dataset(longer)
    own.remember(_BEFORE, before)
    upload.finish(paths)


def _show_added() -> None:
    """What the last file did, and the ways on from there."""
    own = state.workspace()
    if not (before := own.recall(_BEFORE)):
        return
    if fit := own.fit(own.model):
        shows = {"extended": st.success, "outdated": st.warning}
        for notice in (notice for notice in fit.notices if notice.kind in shows):
            shows[notice.kind](escape(notice.message))
    with st.container(horizontal=True, vertical_alignment="center"):
        link("overview", "See the latest period")
        if fit and st.button("Refit", help="Fit all the steps again, from these patterns."):
            with st.spinner("Refitting…"):
                own.set_model(own.model, fit := refitted(state.current_analysis()).fit)
            own.set_opened(fit)
            st.rerun()
        if any(each.id == before for each in own.entries()) and st.button("Undo the new steps"):
            longer = str(own.current)
            state.switch_to(before)
            if own.current == before:
                state.delete_datasets(longer)
                st.rerun()
