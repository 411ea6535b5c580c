"""The visitor's workspace, which lives in Streamlit's session state and so reaches no one else."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from selcore.analysis.examples import DEFAULT_EXAMPLE, find_example, load_example
from selcore.analysis.settings import Settings
from selcore.dashboard.shell import navigation
from selcore.dashboard.shell.workspace import NO_MODEL, Workspace
from selcore.dashboard.widgets import display
from selcore.reading.reader import Source

_WORKSPACE = "workspace"
_UPLOADED = "uploaded_workspace"
_MESSAGE = "pending_message"


def workspace() -> Workspace:
    """The visitor's workspace. A new visitor gets the first example."""
    if _WORKSPACE not in st.session_state:
        open_example(DEFAULT_EXAMPLE)
    return st.session_state[_WORKSPACE]


def open_example(name: str, settings: Settings | None = None) -> None:
    """Use a built-in example, with its own settings unless others are given."""
    example = find_example(name)
    st.session_state[_WORKSPACE] = Workspace(example.title, load_example(name), settings or example.settings)


def open_files(files: Sequence[Source], settings: Settings | None = None) -> None:
    """Use uploaded files. After an earlier upload the model stays, as long as its columns are there."""
    previous = workspace()
    if settings is None:
        kept = previous.settings if previous.files and not previous.guessed else NO_MODEL
        settings = replace(kept, unit=None, time=None, reading={})
    title = ", ".join(file.name for file in files)
    st.session_state[_WORKSPACE] = st.session_state[_UPLOADED] = Workspace(title, tuple(files), settings)


def uploaded_workspace() -> Workspace | None:
    """The latest upload, which stays while the visitor looks at other data."""
    return st.session_state.get(_UPLOADED)


def return_to_upload() -> None:
    st.session_state[_WORKSPACE] = st.session_state[_UPLOADED]


def open_table(table: pd.DataFrame, settings: Settings, title: str) -> None:
    """Use a long table, and go to the Analyse page. Call it from a page, not from a callback."""
    content = table.copy(deep=False)
    content.attrs = {"unit": settings.unit, "time": settings.time}
    st.session_state[_WORKSPACE] = Workspace(title, content, replace(settings, example=None))
    st.switch_page(navigation.page("analyse"))


def leave_message(words: str, tone: display.Tone = "error") -> None:
    """Keep a message for `show_message`, since a callback runs before the page is drawn."""
    st.session_state[_MESSAGE] = (words, tone)


def show_message() -> None:
    """Show the message that was left, once."""
    with st.empty():
        if _MESSAGE in st.session_state:
            display.notice(*st.session_state.pop(_MESSAGE))
