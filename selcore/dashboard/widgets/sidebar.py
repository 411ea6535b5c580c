"""The data and the model: the same controls on every page that shows an analysis."""

import streamlit as st

from selcore.analysis.settings import Analysis
from selcore.dashboard.shell import navigation, state
from selcore.dashboard.widgets import current_analysis, display, downloads, source_controls
from selcore.dashboard.widgets.model_controls import model_controls
from selcore.errors import SelcoreError
from selcore.reading.reader import ReadError
from selcore.report.words import sentences


def controlled_analysis() -> Analysis | None:
    """Draw the controls, and give their analysis under a line that describes it, or else say why not."""
    workspace, line = state.workspace(), st.empty()
    with st.sidebar:
        source_controls.data_picker()
        source_controls.data_uploader()
    try:
        with display.working("Reading the data…", line):
            reading = workspace.reading()
    except ReadError as error:
        display.notice(str(error), "error", "The data could not be read")
        navigation.link("data", "Change how they are read")
        with st.sidebar:
            downloads.settings_loader()
        return None
    with st.sidebar:
        with st.expander("Unit and time", expanded=bool(workspace.files)):
            source_controls.key_columns()
        model_controls(reading)
        downloads.settings_loader()
    try:
        analysis = current_analysis.fitted(line)
    except SelcoreError as error:
        display.notice(str(error), "error")
        return None
    with line:
        title = "" if workspace.settings.example else f"{workspace.title} · "
        display.note(f"{title}{sentences.model_line(analysis)}", "sc-model")
    with st.container(key="phone_hint"):
        display.note("Tap » at the top left for the data, the model and the pages.")
    return analysis
