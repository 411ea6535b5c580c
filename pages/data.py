"""What was read and how, where values are missing, and what was left out."""

import streamlit as st

from selcore.dashboard import data_views, navigation, reading_controls, show, source_controls, state
from selcore.data.reader import ReadError, Reading
from selcore.report import data_tables
from selcore.report.examples import EXAMPLES

workspace = state.workspace()
st.title("Data", anchor=False)
left, right = st.columns(2)
with left:
    source_controls.data_picker()
    reading_controls.file_list()
    if example := EXAMPLES.get(workspace.settings.example or ""):
        show.note(f"{example.description} {example.credit}")
with right:
    source_controls.data_uploader()

st.header("How it was read", anchor=False)
reading: Reading | None
with st.container():
    try:
        with show.working("Reading the data…"):
            reading = workspace.reading()
    except ReadError as error:
        reading, files = None, error.files
        show.notice(str(error), "error", "The data could not be read")
    else:
        files = reading.files
        show.text(data_tables.size_line(reading))
        if reading.warnings:
            show.notice(reading.warnings, "warning")
        if reading.notes:
            show.notice(reading.notes)
    if workspace.files and files:
        detected = data_tables.detection_table(files)
        show.table(detected, "What was detected", labels=detected.shape[1])
with st.expander("Change how it is read", expanded=reading is None):
    reading_controls.overrides(files)
with st.container():
    reading_controls.reset_button()

if reading is not None:
    st.header("Filters", anchor=False)
    reading_controls.filters(reading)
    st.header("Preview", anchor=False)
    data_views.preview(reading)
    st.header("Missing values", anchor=False)
    with show.refusals():
        data_views.missing_values(reading)
    st.header("Left out", anchor=False)
    data_views.left_out(reading)
    navigation.link("analyse", "Analyse these data")
