"""The panel that names the labels of the current data set from lookup tables."""

from dataclasses import replace
from pathlib import Path

import streamlit as st

from tfmcp.io.label_files import read_lookup
from tfmcp.ui.core import state
from tfmcp.ui.core.text import escape
from tfmcp.ui.importers.upload import kept, stamps


def render(paths: list[Path]) -> None:
    from tfmcp.io.zones.matching import attach_names

    dataset = state.current_dataset()
    named = dataset.raw
    for lookup in kept("lookups", stamps(paths), lambda: list(map(read_lookup, paths))):
        named, matches = attach_names(named, lookup)
        if not matches:
            st.info(
                f"{escape(lookup.name)} has no time column, so it is taken for a table of names, "
                f"but it holds no labels of {escape(dataset.name)}. Add the data that it is for."
            )
        for match in matches:
            found, total = len(match.ids), named.sizes[match.mode]
            st.markdown(
                f":green[:material/check_circle:] **{escape(match.mode)}**: {found:,} of {total:,} "
                f"labels are in {escape(lookup.name)}, and take their names from its column "
                f"{escape(lookup.name_column(match.id_column))}."
            )
        for note in lookup.notes:
            st.caption(escape(note))
    if not named.coords.equals(dataset.raw.coords):
        state.set_dataset(replace(dataset, raw=named))
