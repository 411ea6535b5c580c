"""Keeps the browser's address and the analysis of a built-in example in step."""

import streamlit as st

from selcore.dashboard import state
from selcore.errors import SelcoreError
from selcore.report.links import from_query, to_query

_OPENED = "address_was_read"


def follow() -> None:
    """On a visitor's first run, open what the address asks for. Then write the settings back to it."""
    if _OPENED not in st.session_state:
        try:
            if settings := from_query({name: st.query_params.get_all(name) for name in st.query_params}):
                state.open_example(str(settings.example), settings)
        except SelcoreError as error:
            state.leave_message(f"The link could not be followed, so this is the first example. {error}")
        st.session_state[_OPENED] = True
    query = to_query(state.workspace().settings)
    if query != {name: st.query_params.get_all(name) for name in st.query_params}:
        st.query_params.from_dict(query)
    state.show_message()
