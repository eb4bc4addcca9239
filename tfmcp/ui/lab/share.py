"""A link to what is on the screen."""

from urllib.parse import urlencode, urlsplit

import streamlit as st

# Beside the heading, where it costs a projector no height.
_PLACEMENT = """<style>
[data-testid="stMainBlockContainer"] { position: relative; }
div:has(> .st-key-lab-share) { position: absolute; top: 4.6rem; right: 2rem; }
</style>"""


def render() -> None:
    """Call it after the linked widgets, which write their values to the address."""
    page = st.context.url or ""
    query = urlencode({key: st.query_params.get_all(key) for key in st.query_params}, doseq=True)
    st.html(_PLACEMENT)
    with st.container(key="lab-share", width="content").popover("Share", icon=":material/link:"):
        st.markdown("This link opens the same view, with the same simulated series.")
        st.code(f"{page}?{query}".rstrip("?"), language=None, wrap_lines=True)
        if urlsplit(page).hostname in ("127.0.0.1", "localhost"):
            st.caption(
                "The app is running on your own computer, so the link works for anyone who has "
                "started it on theirs. To serve a class, host the app."
            )
