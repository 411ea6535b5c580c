"""The groups in detail."""

import streamlit as st

from selcore.dashboard.views import follow_ups, groups
from selcore.dashboard.widgets import display, sidebar

VIEWS = {
    "Slopes": groups.slopes,
    "All pairs": groups.all_pairs,
    "One cloud?": follow_ups.shape,
    "Members": follow_ups.members,
    "Other columns": follow_ups.profile,
    "Map": groups.world_map,
    "Choice of K": groups.choice_of_k,
    "Split a group": groups.split,
    "Diagnostics": groups.diagnostics,
}

st.title("Groups", anchor=False)
if analysis := sidebar.controlled_analysis():
    with st.empty():
        if analysis.fit.diagnostics:
            display.notice("This model has warnings: see Diagnostics.", "warning")
    # Only the open tab runs, so that no one waits for tests they did not ask to see.
    for tab, view in zip(st.tabs(list(VIEWS), key="tab", on_change="rerun"), VIEWS.values(), strict=True):
        if tab.open:
            with tab, display.refusals():
                view(analysis)
