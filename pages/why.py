"""The p-value as a picture."""

import streamlit as st

from selcore.dashboard.shell import navigation
from selcore.dashboard.views.why import explain
from selcore.dashboard.widgets import current_analysis, display
from selcore.report.words import sentences

st.title("Why this p-value", anchor=False)
if analysis := current_analysis.analysis_or_way_back():
    if analysis.fit.k == 1:
        display.notice([], "verdict", sentences.verdict(analysis))
        navigation.link("analyse", "Choose two or more groups to get a p-value")
    else:
        explain(analysis)
