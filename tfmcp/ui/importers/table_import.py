"""The panel that turns tables into a series, after showing what it would be."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import streamlit as st

from tfmcp.data.limits import describe_bytes
from tfmcp.data.preparation import Center, Scale
from tfmcp.errors import Ambiguous, InputError
from tfmcp.io.table_files.sources import open_table
from tfmcp.io.tables.account import Account
from tfmcp.io.tables.datasets import name_for, to_dataset, with_places
from tfmcp.io.tables.guess import Guess, guess_roles, mixes_units
from tfmcp.io.tables.preview import ImportPreview
from tfmcp.io.tables.spec import TableSpec
from tfmcp.series import modes
from tfmcp.ui.core import state
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.text import escape
from tfmcp.ui.importers import zone_import
from tfmcp.ui.importers.table_roles import choose_roles
from tfmcp.ui.importers.upload import kept, stamps
from tfmcp.ui.panels.data_summary import adopt, show_in_use

if TYPE_CHECKING:
    from tfmcp.io.zones.zone_file import ZoneFile

T = TypeVar("T")

_USED = "table-used"
_PREVIEW_ROWS = 100
_ENCODINGS = ("utf-8", "cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gb18030")


class _Unanswered(Exception):
    """A question is on the page, and nothing can be built before its answer."""


def render(paths: list[Path], zone_paths: list[Path]) -> None:
    """`zone_paths` are the zone files in the same box, into which coordinates can be binned."""
    scope = f"table:{paths[0]}"
    offer, questions = st.container(), st.container()
    is_new = st.session_state.get(_USED, {}).get("paths") != paths
    columns = st.expander("Columns and time", expanded=is_new)
    try:
        with questions:
            encoding = st.session_state.get(f"{scope}:encoding")
            preview, guess = _asking(lambda given: _open(paths, encoding, **given), f"{scope}:file")
        with columns:
            zone_file = _outlines(zone_paths) if guess.points else None
            options = choose_roles(
                preview.table, guess, zone_file, f"{scope}:{preview.table.columns}"
            )
        with questions:
            spec = _asking(
                lambda given: _tried(preview, TableSpec(**options, **given)), f"{scope}:rows"
            )
        with offer:
            _offer(paths, preview, spec, guess, zone_file, is_mapped=bool(zone_paths))
    except _Unanswered:
        pass
    except InputError as error:
        offer.error(escape(error), icon=":material/error:")
    with columns:
        _preview(paths, scope)


def _open(
    paths: list[Path], encoding: str | None, sheet: str | None = None
) -> tuple[ImportPreview, Guess]:
    def read() -> tuple[ImportPreview, Guess]:
        with st.empty(), st.spinner("Looking into the table…"):
            table = open_table(paths, encoding=encoding, sheet=sheet)
            return ImportPreview(table), guess_roles(table)

    return kept("table-draft", (stamps(paths), encoding, sheet), read)


def _asking(attempt: Callable[[dict[str, Any]], T], scope: str) -> T:
    """`attempt(answers)`, with a question on the page for each doubt that the table raises."""
    doubts: dict[str, Ambiguous] = st.session_state.setdefault(scope, {})
    answers = {option: _ask(doubt, scope) for option, doubt in doubts.items()}
    try:
        return attempt(answers)
    except Ambiguous as doubt:
        if doubt.option in doubts:
            raise
        doubts[doubt.option] = doubt.with_traceback(None)
        _ask(doubt, scope)
        raise _Unanswered from None


def _ask(doubt: Ambiguous, scope: str) -> Any:
    chosen = st.radio(
        escape(doubt.question),
        doubt.choices,
        index=None,
        format_func=escape,
        horizontal=True,
        key=f"{scope}:{doubt.option}",
    )
    if chosen is None:
        raise _Unanswered
    return doubt.choices[chosen]


def _outlines(paths: list[Path]) -> "ZoneFile | None":
    layers = zone_import.read(paths, "binning") if paths else []
    return next((layer for layer in layers if not layer.is_points), None)


def _tried(preview: ImportPreview, spec: TableSpec) -> TableSpec:
    with progress_bar("Reading the rows") as show:
        preview.outline(spec, show)
    return spec


def _offer(
    paths: list[Path],
    preview: ImportPreview,
    spec: TableSpec,
    guess: Guess,
    zone_file: "ZoneFile | None",
    is_mapped: bool,
) -> None:
    outline, name = preview.outline(spec, lambda *_: None), name_for(paths)
    row, pressed = st.container(horizontal=True, vertical_alignment="center"), False
    standardise = mixes_units(preview.table, spec.values) and st.checkbox(
        "Put the value columns on one scale, since their units seem to differ",
        True,
        help="Subtracts each cell's mean and divides by each column's standard deviation. The "
        "Prepare tab can undo it.",
        key=f"table:{paths[0]}:standardise",
    )
    choice = {"paths": paths, "draft": preview, "spec": spec, "standardise": standardise}
    with row:
        if st.session_state.get(_USED) == choice and state.current_dataset().name == name:
            show_in_use(str(outline))
        else:
            pressed = st.button("Analyse this table", type="primary")
            st.markdown(f"**{escape(outline)}**, {describe_bytes(outline.nbytes)}")
    _show_account(outline.account)
    if pressed:
        with progress_bar("Building the series") as show:
            series = preview.series(spec, show)
            dataset = to_dataset(name, series, spec, zone_file)
            if not is_mapped:
                dataset = with_places(dataset, preview.table, guess.points.values())
            if standardise:
                dataset = dataset.with_step(Center()).with_step(Scale(modes(series)[-1]))
        adopt(dataset)
        st.session_state[_USED] = choice
        st.rerun()


def _show_account(account: Account) -> None:
    used, *rest = map(escape, account.lines())
    text = "\n".join([used, *(f"- {line}" for line in rest)])
    (st.info if account.left_out else st.caption)(text)


def _preview(paths: list[Path], scope: str) -> None:
    inputs, found = st.session_state.get("table-draft", ((None,), None))
    if found and inputs[0] == stamps(paths):
        table = found[0].table
        st.caption(f"The first rows of {escape(table.parts[0].name)}:")
        st.dataframe(table.samples[0].head(_PREVIEW_ROWS), hide_index=True, height=180)
    st.selectbox(
        "Text encoding",
        _ENCODINGS,
        None,
        placeholder="Detected",
        accept_new_options=True,
        help="Change it only if accents or other letters look wrong.",
        key=f"{scope}:encoding",
        width=200,
    )
