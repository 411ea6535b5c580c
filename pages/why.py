"""The p-value as a picture."""

import streamlit as st

from selcore.dashboard.views.why import explain
from selcore.dashboard.widgets import display, sidebar
from selcore.report.words import sentences

st.title("Why this p-value", anchor=False)
if analysis := sidebar.controlled_analysis():
    if analysis.fit.k == 1:
        display.notice([], "verdict", sentences.verdict(analysis))
    else:
        explain(analysis)
