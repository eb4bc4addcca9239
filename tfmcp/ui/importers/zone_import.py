"""The panels that give the labels of the current data set their zones and their names."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd
import streamlit as st

from tfmcp.data.dataset import Dataset
from tfmcp.data.zones import Zones
from tfmcp.errors import InputError
from tfmcp.io.file_kinds import read_lookup
from tfmcp.io.zones import matching
from tfmcp.io.zones.reading import read_layers
from tfmcp.io.zones.zone_file import Lookup, UnknownCrsError, ZoneFile
from tfmcp.plots.maps import zone_preview
from tfmcp.series import display_names, modes
from tfmcp.ui.core import state
from tfmcp.ui.core.charts import show
from tfmcp.ui.core.page import link
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import lasting, pick
from tfmcp.ui.importers.upload import finish, is_for_current, kept, stamps


def render(paths: list[Path]) -> None:
    """Match the files in `paths`, or with none show the zones in use."""
    if not paths:
        st.session_state.pop("zone-layers", None)
        _current(state.workspace().plain)
    elif layers := read(paths):
        _offer(paths, layers)


def _current(dataset: Dataset) -> None:
    if not dataset.zones:
        st.caption(
            "This data has no zones. If its labels are places, give a zone file to see maps: "
            "GeoJSON, a zipped shapefile, a GeoPackage, or a table with longitude and latitude. "
            "One of its columns must hold the same labels."
        )
        return
    left, right = st.columns(2)
    with left:
        for mode, zones in dataset.zones.items():
            series = dataset.raw if mode in dataset.raw.dims else dataset.series
            if mode not in series.dims:
                continue
            labels = display_names(series, mode)
            found = f" They were recognised as {zones.atlas}." * bool(zones.atlas)
            counts = f"{len(zones):,} of {len(labels):,} labels are on the map.{found}"
            absent = zones.absent_note(series[mode].values, labels)
            st.markdown(f"**{escape(mode)}**: {counts} {escape(absent)}")
        with st.container(horizontal=True, vertical_alignment="center"):
            if dataset.given_zones and st.button("Remove the zones"):
                state.set_dataset(dataset.with_zones({}))
            link("loadings", "See the maps")
        if dataset.given_zones:
            st.caption("To match by another column, drop the zone file again.")
    with right:
        _preview(dataset.zones)


def read(paths: list[Path]) -> list[ZoneFile]:
    """The layers in these files. There are none until the user has named an unknown CRS."""
    key = f"zones:{paths[0]}:crs"
    crs = (code := st.session_state.get(key)) and f"EPSG:{code}"
    try:
        with st.empty(), st.spinner("Reading the zones…"):
            layers = kept("zone-layers", (stamps(paths), crs), lambda: read_layers(paths, crs))
    except InputError as error:
        if not (code or isinstance(error, UnknownCrsError)):
            raise
        layers = []
        st.warning(escape(error))
    if code or not layers:
        meaning = (
            "Whoever published the file states it. New York's feet are 2263, the British "
            "National Grid is 27700 and web maps use 3857."
        )
        label = "EPSG code of the file's coordinates"
        st.number_input(label, 1, value=None, placeholder="2263", help=meaning, **lasting(key))
    return layers


def _offer(paths: list[Path], layers: list[ZoneFile]) -> None:
    left, right = st.columns([3, 2])
    outcome = left.container()
    with left.expander("Change how the zones are matched"):
        scope = f"zones:{paths[0]}:{state.workspace().current}"
        layer, id_column, name_column, chosen = _choose(layers, scope)
    with outcome:
        dataset, shifted = _ask_to_renumber(layer, id_column, "zones")
    if dataset is None:
        return
    choices = layer, id_column, name_column, chosen or shifted
    try:
        # Scoped keys end with the data set, so what they keep never meets other labels.
        mapped, matches = kept(
            state.scoped("zones-attached"),
            choices,
            lambda: matching.attach_zones(dataset, *choices),
        )
    except InputError as error:
        outcome.warning(f"{escape(error)} If they are for other data, drop that here too.")
        return
    # Zones change no number, so they ask only if they replace others or have a rival column.
    is_plain = not dataset.given_zones and not any(match.rival_columns for match in matches)
    with outcome:
        told = [*_outcomes(matches), *layer.notes]
        _apply(paths, mapped, "zones", told, is_plain)
    with left:
        _list_unmatched(matches)
    with right:
        _preview({match.mode: mapped.zones[match.mode] for match in matches})


def render_names(path: Path) -> None:
    lookup = kept(f"lookup-{path.name}", stamps([path]), lambda: read_lookup(path))
    dataset, _ = _ask_to_renumber(lookup, None, f"names-{path.name}")
    if dataset is None:
        return
    named, matches = matching.attach_names(dataset.raw, lookup)
    if not matches:
        st.info(
            f"{escape(lookup.name)} has no time column, so it is taken for a table of names, "
            f"but it holds no labels of {escape(dataset.name)}. Add the data that it is for."
        )
        return
    outcome = [
        f"{match.mode}: {len(match.ids):,} of {named.sizes[match.mode]:,} labels are in "
        f"{lookup.name}, and take their names from its column "
        f"{lookup.name_column(match.id_column)}."
        for match in matches
    ]
    is_plain = not any(f"{m.mode}_name" in dataset.raw.coords for m in matches)
    _apply([path], replace(dataset, raw=named), "names", [*outcome, *lookup.notes], is_plain)


def offer_to_remove_names() -> None:
    dataset = state.workspace().plain
    names = [name for mode in modes(dataset.raw) if (name := f"{mode}_name") in dataset.raw.coords]
    if names and st.button("Remove the names", help="Labels are then shown as the data has them."):
        state.set_dataset(replace(dataset, raw=dataset.raw.drop_vars(names)))


def _apply(
    paths: list[Path], changed: Dataset, what: str, outcome: list[str], is_plain: bool
) -> None:
    """At once, if that `is_plain` and these files were dropped for this data set. Else ask."""
    label, key = f"Use these {what} for {escape(changed.name)}", f"use-{paths[0].name}"
    if (is_plain and is_for_current(paths)) or st.button(label, key, type="primary"):
        state.set_dataset(changed)
        finish(paths, f"These {what} are in use.", *outcome)
    st.markdown("  \n".join(map(escape, outcome)))


def _ask_to_renumber(
    file: Lookup, id_column: str | None, key: str
) -> tuple[Dataset | None, list[str]]:
    """Whether labels that start at 0 are the file's IDs that start at 1.

    Gives the data set as the answer has it, or None until then, and the modes in question.
    """
    dataset = state.workspace().plain
    shifted = kept(
        state.scoped(f"{key}-shifted"),
        (file, id_column),
        lambda: matching.numbered_from_zero(dataset.raw, file, id_column),
    )
    answer = state.scoped(f"{key}-answer-{shifted}")
    if not shifted or answer in st.session_state:
        return st.session_state.get(answer, dataset), shifted
    st.warning(escape(matching.describe_offset(dataset.raw, shifted, file)), icon=":material/help:")
    with st.container(horizontal=True):
        renumber = st.button("Number the labels from 1", f"{key}-from-one", type="primary")
        if st.button("Keep the numbers", f"{key}-from-zero") or renumber:
            st.session_state[answer] = (
                matching.number_from_one(dataset, shifted) if renumber else dataset
            )
            st.rerun()
    return None, shifted


def _choose(
    layers: list[ZoneFile], scope: str
) -> tuple[ZoneFile, str | None, str | None, list[str]]:
    """The arguments of `attach_zones`."""
    series = state.workspace().plain.raw
    layer = kept(state.scoped("zones-best"), layers, lambda: matching.best_layer(series, layers))
    if layers[1:]:
        names = [each.name for each in layers]
        layer = layers[pick("Layer", names, f"{scope}:layer", index=layers.index(layer))]
    scope += layer.name
    id_column, name_column = (
        column.selectbox(
            label,
            layer.id_columns,
            index=None,
            placeholder="Best match",
            help=meaning,
            **lasting(f"{scope}:{label}"),
        )
        for column, label, meaning in zip(
            st.columns(2),
            ("ID column", "Name column"),
            ("The column that holds the data's labels.", "What to call each zone in charts."),
            strict=True,
        )
    )
    fitting = kept(
        state.scoped("zones-modes"),
        (layer, id_column),
        lambda: matching.fitting_modes(series, layer, id_column),
    )
    chosen = st.multiselect(
        "Modes that are places",
        modes(series),
        fitting,
        placeholder="Best match",
        **lasting(f"{scope}:{id_column}:{fitting}"),
    )
    st.caption(f"The file has {len(layer.table):,} rows. The first ones:")
    st.dataframe(layer.table.head(100), hide_index=True, height=180)
    return layer, id_column, name_column, chosen or fitting


def _outcomes(matches: list[matching.ZoneMatch]) -> list[str]:
    # An origin and a destination usually match alike, and one sentence does for both.
    alike: dict[str, list[str]] = {}
    for match in matches:
        alike.setdefault(match.outcome(), []).append(match.mode)
    return [f"{' and '.join(names)}: {outcome}" for outcome, names in alike.items()]


def _list_unmatched(matches: list[matching.ZoneMatch]) -> None:
    unmatched = [
        (match.mode, label, problem)
        for match in matches
        for problem, labels in (
            ("In the data, with no zone: fitted, but not on the map", match.labels_without_zone),
            ("In the file, with no data: not drawn", match.zones_without_label),
        )
        for label in labels
    ]
    if unmatched:
        with st.expander("Everything that did not match"):
            st.dataframe(pd.DataFrame(unmatched, columns=["Mode", "ID", "Where"]), hide_index=True)


def _preview(zones: Mapping[str, Zones]) -> None:
    mode = max(zones, key=lambda mode: len(zones[mode]))
    show(zone_preview(zones[mode], mode))
