"""The home page: data and model in the sidebar, and beside them the verdict."""

import streamlit as st

from selcore.analysis.examples import EXAMPLES
from selcore.dashboard.shell import navigation, state
from selcore.dashboard.views.analyse import findings
from selcore.dashboard.widgets import current_analysis, display, downloads, source_controls
from selcore.dashboard.widgets.model_controls import model_controls
from selcore.reading.reader import ReadError

workspace = state.workspace()
st.title("Are the groups real?", anchor=False)
st.caption(
    "Each unit gets its own regression slopes, and k-means groups the units by them. "
    "The tests here stay valid although the same data chose the groups."
)
with st.container(key="phone_hint"):
    st.caption("Tap » at the top left to change the data, the model or the page.")
with st.sidebar:
    source_controls.data_picker()
    source_controls.data_uploader()

try:
    with display.working("Reading the data…"):
        reading = workspace.reading()
except ReadError as error:
    display.notice(str(error), "error", "The data could not be read")
    navigation.link("data", "Change how they are read")
    with st.sidebar:
        downloads.settings_loader()
else:
    with st.sidebar:
        with st.expander("Unit and time", expanded=bool(workspace.files)):
            source_controls.key_columns()
        model_controls(reading)
        downloads.settings_loader()
    with display.refusals():
        analysis = current_analysis.fitted()
        findings(analysis, reading)
        downloads.downloads(analysis, reading)
    if example := EXAMPLES.get(workspace.settings.example or ""):
        display.note(f"{example.description} {example.credit}")
