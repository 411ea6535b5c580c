"""Size and power studies."""

import streamlit as st

from selcore.dashboard.shell.paths import ASSETS
from selcore.dashboard.views.simulate.tabs import designs_view, own_data_view
from selcore.dashboard.widgets import display

VIEWS = {"Built-in designs": designs_view, "Check on my data": own_data_view}

st.html(ASSETS / "simulate.css")
st.title("Simulate", anchor=False)
display.text(
    "Draw many panels whose true groups are known, test each, and count how often the tests get it right."
)
view = st.radio(
    "Panels to draw",
    list(VIEWS),
    horizontal=True,
    label_visibility="collapsed",
    key="study_view",
    persist_state="session",
)
VIEWS[view]()
