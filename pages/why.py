"""The p-value as a picture."""

import streamlit as st

from selcore.dashboard import navigation, parts, show
from selcore.dashboard.explanation import explain
from selcore.report import sentences

st.title("Why this p-value", anchor=False)
if analysis := parts.analysis_or_way_back():
    if analysis.fit.k == 1:
        show.notice([], "verdict", sentences.verdict(analysis))
        navigation.link("analyse", "Choose two or more groups to get a p-value")
    else:
        explain(analysis)
