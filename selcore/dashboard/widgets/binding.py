"""Binds a widget to a value that lives elsewhere, so that no page switch or error can lose it."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from selcore.dashboard.shell import navigation, state
from selcore.errors import SelcoreError


def bound(key: str, value: object, store: Callable[[Any], object]) -> dict[str, Any]:
    """The keywords that make a widget show `value`, and pass what the visitor enters to `store`."""

    def changed() -> None:
        try:
            store(st.session_state[key])
        except SelcoreError as error:
            state.leave_message(str(error))

    # Streamlit would show a control empty on a second page, and then report that as the visitor's choice.
    if navigation.is_new_control(key) or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": changed, "persist_state": "session"}


def setting(name: str) -> dict[str, Any]:
    """`bound` for a field of the settings."""

    def store(value: Any) -> None:
        state.workspace().update(**{name: tuple(value) if isinstance(value, list) else value})

    return bound(f"setting_{name}", _for_widget(getattr(state.workspace().settings, name)), store)


def reading_option(name: str) -> dict[str, Any]:
    """`bound` for a reading option."""
    value = _for_widget(getattr(state.workspace().options, name))
    return bound(f"reading_{name}", value, lambda new: state.workspace().update_reading(**{name: new}))


def _for_widget(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
