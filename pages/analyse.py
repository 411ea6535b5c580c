"""The home page: data and model in the sidebar, and beside them the verdict."""

import streamlit as st

from selcore.dashboard import downloads, navigation, parts, show, source_controls, state
from selcore.dashboard.findings import findings
from selcore.dashboard.model_controls import model_controls
from selcore.data.reader import ReadError
from selcore.report.examples import EXAMPLES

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
    with show.working("Reading the data…"):
        reading = workspace.reading()
except ReadError as error:
    show.notice(str(error), "error", "The data could not be read")
    navigation.link("data", "Change how they are read")
    with st.sidebar:
        downloads.settings_loader()
else:
    with st.sidebar:
        with st.expander("Unit and time", expanded=bool(workspace.files)):
            source_controls.key_columns()
        model_controls(reading)
        downloads.settings_loader()
    with show.refusals():
        analysis = parts.fitted()
        findings(analysis, reading)
        downloads.downloads(analysis, reading)
    if example := EXAMPLES.get(workspace.settings.example or ""):
        show.note(f"{example.description} {example.credit}")
