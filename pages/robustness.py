"""The verdict under other models, and with each unit left out."""

import streamlit as st

from selcore.dashboard.views.robustness import robustness
from selcore.dashboard.widgets import sidebar
from selcore.report.robustness import EXPLANATION

st.title("Is the verdict robust?", anchor=False, help=EXPLANATION)
if analysis := sidebar.controlled_analysis():
    robustness(analysis)
