"""The card that downloads New York taxi trips. It makes no request until its button is pressed."""

import streamlit as st

from tfmcp.errors import InputError
from tfmcp.io.taxi.source import BOROUGHS, FLEETS, WHOLE_CITY, TaxiRequest, past_months
from tfmcp.ui.core import state
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.widgets import lasting, panel
from tfmcp.ui.importers.upload import finish, show_outcome

_RUNNING = "taxi_running"


def render() -> None:
    st.caption(
        "Real trips from New York's Taxi and Limousine Commission, counted each day by pickup "
        "zone, dropoff zone and hour, as in the paper. This needs the internet. Each month is "
        "downloaded once and kept."
    )
    with panel():
        request = _choose()
        # Kept in the session, so that a click elsewhere on the page resumes the work.
        if st.button("Download and analyse", type="primary", icon=":material/download:"):
            st.session_state[_RUNNING] = request
        if st.session_state.get(_RUNNING) == request:
            _run(request)
    st.session_state.pop(_RUNNING, None)
    show_outcome()


def _choose() -> TaxiRequest:
    months = past_months()[::-1]
    columns = st.columns(4)
    first = columns[0].selectbox(
        "First month", months, months.index("2019-01"), **lasting("taxi_first")
    )
    last = columns[1].selectbox(
        "Last month", months, months.index("2019-03"), **lasting("taxi_last")
    )
    borough = columns[2].selectbox(
        "Borough",
        BOROUGHS,
        format_func=lambda name: "Whole city" if name == WHOLE_CITY else name,
        help="A trip counts if it both starts and ends there.",
        **lasting("taxi_borough"),
    )
    fleet = columns[3].selectbox(
        "Fleet",
        FLEETS,
        format_func=lambda name: FLEETS[name].capitalize(),
        help="Yellow taxis serve mainly Manhattan, and green ones the other boroughs. App-hailed "
        "trips, such as Uber's and Lyft's, come in much larger files.",
        **lasting("taxi_fleet"),
    )
    return TaxiRequest(first, last, fleet, borough)


def _run(request: TaxiRequest) -> None:
    from tfmcp.io.taxi.build import build

    slot = st.empty()
    try:
        with slot.container(), progress_bar() as show:
            st.button("Stop", on_click=st.session_state.pop, args=(_RUNNING, None))
            dataset, account = build(request, show)
    except InputError:
        slot.empty()
        raise
    state.set_dataset(dataset)
    del st.session_state[_RUNNING]
    finish([], f"Now analysing {dataset.name}.", *account.lines())
