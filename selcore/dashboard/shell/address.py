"""Keeps the browser's address and the analysis of a built-in example in step."""

from urllib.parse import urlencode

import streamlit as st

from selcore.analysis.links import from_query, to_query
from selcore.dashboard.shell import state
from selcore.errors import SelcoreError

_OPENED = "address_was_read"


def read() -> None:
    """On a visitor's first run, open what the address asks for."""
    if _OPENED in st.session_state:
        return
    try:
        if settings := from_query({name: st.query_params.get_all(name) for name in st.query_params}):
            state.open_example(str(settings.example), settings)
    except SelcoreError as error:
        state.leave_message(f"The link could not be followed, so this is the first example. {error}")
    st.session_state[_OPENED] = True


def query() -> str:
    """The end of an address that restores the current analysis. Empty for the visitor's own data."""
    encoded = urlencode(to_query(state.workspace().settings), doseq=True)
    return f"?{encoded}" if encoded else ""


def write(page: str) -> None:
    """Put the settings in the address bar. Naming the page makes the browser do so again after a switch."""
    # `st.query_params` adds to the browser's history at each change, which traps its Back button.
    # The query is percent-encoded, so it holds no quote or bracket.
    script = f'history.replaceState(history.state, "", location.pathname + "{query()}" + location.hash)'
    with st.container(key="address"):
        st.html(f"<script>/* {page} */ {script}</script>", unsafe_allow_javascript=True)
