"""The panel that turns tables into a series, after showing what it would be."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st

from tfmcp.data.dataset import Dataset
from tfmcp.data.limits import describe_bytes
from tfmcp.data.missing_codes import format_code
from tfmcp.errors import InputError
from tfmcp.io.table_files.encoding import CODE_PAGES
from tfmcp.io.table_files.table import SourceTable
from tfmcp.io.tables import datasets, guessed_spec, open_files
from tfmcp.io.tables.account import Account
from tfmcp.io.tables.guess import coordinates, guess_roles
from tfmcp.io.tables.layouts import long_form
from tfmcp.io.tables.plan import Plan
from tfmcp.io.tables.preview import ImportPreview, TracedCells
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.text import escape
from tfmcp.ui.importers import zone_import
from tfmcp.ui.importers.table_form import Form, UnansweredError
from tfmcp.ui.importers.table_roles import choose_layout, choose_roles
from tfmcp.ui.importers.upload import kept, stamps
from tfmcp.wording import listed

_PREVIEW_ROWS = 100


def render(paths: list[Path], zone_paths: list[Path], use: Callable[[Dataset], None]) -> None:
    """`zone_paths` are the zone files in the same box, into which coordinates can be binned."""
    version, form = stamps(paths), Form(paths)
    offer, questions = st.container(), st.container()
    columns = st.expander("Columns and time", expanded=True)
    table = None
    try:
        with questions:
            files, table, options = form.asking(
                ("sheet", "block", "member"), lambda given: _open(paths, version, form, given)
            )
        with columns:
            layout = choose_layout(form, files, table, options)
            preview, guess, points = _draft(files, table, layout, layout == options)
            table = preview.table
            layers = zone_import.read(zone_paths) if points and zone_paths else []
            zone_file = next((layer for layer in layers if not layer.is_points), None)
            roles = choose_roles(form, table, guess, points, zone_file)
            roles["layout"] = {name: each for name, each in layout.items() if name != "time"}
        with questions:
            plan, traced = form.asking(
                ("dayfirst", "decimal"), lambda given: _plan(form, preview, roles | given)
            )
        with offer:
            _ask_about_guesses(form, plan.account)
            if read := _offer(form, preview, plan, datasets.name_for(paths), bool(zone_paths)):
                use(read)
            _show_trace(plan, traced)
    except UnansweredError:
        pass
    except InputError as error:
        offer.error(escape(error), icon=":material/error:")
    with columns:
        _show_rows(form, table)


def _open(
    paths: list[Path], version: Any, form: Form, given: dict[str, Any]
) -> tuple[SourceTable, SourceTable, dict[str, Any]]:
    """The files as they are, their long form as it is guessed, and the options that led there."""
    options = given | {"encoding": form.get("encoding")}
    with st.empty(), st.spinner("Looking into the table…"):
        files = kept("table-files", (version, options), lambda: open_files(paths, options))
        return files, kept("table-long", files, lambda: long_form(files, options)), options


def _draft(
    files: SourceTable, guessed: SourceTable, layout: dict[str, Any], is_as_guessed: bool
) -> tuple[ImportPreview, dict[str, Any], list[str]]:
    def read() -> tuple[ImportPreview, dict[str, Any], list[str]]:
        with st.empty(), st.spinner("Looking into the table…"):
            table = guessed if is_as_guessed else long_form(files, layout)
            return ImportPreview(table), guess_roles(table), list(coordinates(table))

    return kept("table-draft", (files, layout), read)


def _plan(form: Form, preview: ImportPreview, options: dict[str, Any]) -> tuple[Plan, TracedCells]:
    options = options | {
        "spotted_codes": "missing" if form.get("codes", True) else "data",
        "totals": "drop" if form.get("totals", True) else "keep",
    }
    with progress_bar("Reading the rows") as show:
        return preview.plan(guessed_spec(preview.table, options), show)


def _offer(
    form: Form, preview: ImportPreview, plan: Plan, name: str, is_mapped: bool
) -> Dataset | None:
    row = st.container(horizontal=True, vertical_alignment="center")
    _ask_about_values(form, plan)
    if steps := datasets.differencing(plan):
        label = "Analyse the change from each step to the next, since these seem running totals"
        undo = "The Prepare tab can undo it."
        steps *= form.field(st.checkbox, label, "difference", True, help=undo)
    pressed = row.button("Analyse this table", type="primary")
    row.markdown(f"**{escape(plan)}**, {describe_bytes(plan.nbytes)}")
    used, *rest = map(escape, plan.account.lines(remedies=False))
    (st.info if plan.account.left_out else st.caption)("\n- ".join([used, *rest]))
    if not pressed:
        return None
    with progress_bar("Building the series") as show:
        dataset = datasets.to_dataset(name, preview.series(plan.spec, show), plan.spec)
        dataset = dataset if is_mapped else datasets.with_places(dataset, plan.table, plan.spec)
        return dataset.with_steps(steps)


def _ask_about_guesses(form: Form, account: Account) -> None:
    for number, doubt in enumerate(account.doubts):
        st.warning(f"**Is this right?** {escape(doubt.words)}", icon=":material/help:")
        with st.container(horizontal=True):
            for choice, options in doubt.choices.items():
                key = f"doubt-{number}-{choice}"
                st.button(escape(choice), key, on_click=form.answers.update, args=(options,))


def _ask_about_values(form: Form, plan: Plan) -> None:
    if plan.codes:
        codes = escape(listed([format_code(code) for code in plan.codes]))
        form.field(st.checkbox, f"Read {codes} as missing", "codes", True)
    if plan.totals:
        names = [total.name for total in plan.totals]
        label = f"Leave out the total{'s' * (len(names) > 1)}: {escape(listed(names))}"
        every = escape(f"Found from the numbers: {listed(names, 100)}.")
        form.field(st.checkbox, label, "totals", True, help=every)


def _show_trace(plan: Plan, traced: TracedCells) -> None:
    ours, theirs = (f"{total or 0:,.12g}" for total in (traced.series_total, traced.file_total))
    what = f"The file has **{theirs}** rows"
    if plan.spec.values:
        what = f"The file's values of {escape(listed(plan.spec.values))} add up to **{theirs}**"
    why = " The rest is in what was left out, or lost where rows were averaged." * (ours != theirs)
    with st.expander("Check it against the file", expanded=True):
        st.markdown(f"The series adds up to **{ours}**. {what}.{why}")
        st.caption("Some cells of the series, each beside one or two of its rows in the file:")
        st.dataframe(traced.cells, hide_index=True)


def _show_rows(form: Form, table: SourceTable | None) -> None:
    if table is not None:
        how = ", with a row for each time" if table.time else ""
        st.caption(f"The first rows of {escape(table.parts[0].name)}{how}:")
        rows = table.samples[0].head(_PREVIEW_ROWS)
        titles = {table.time: "time"} if table.time and not table.spelling("time") else {}
        st.dataframe(rows.rename(columns=titles), hide_index=True, height=180)
    form.optional(
        "Text encoding",
        "encoding",
        ["utf-8", *CODE_PAGES],
        "Detected",
        format_func=lambda page: CODE_PAGES.get(page, page),
        accept_new_options=True,
        help="Change it only if accents or other letters look wrong.",
        width=260,
    )
