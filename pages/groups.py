"""The groups in detail."""

import streamlit as st

from selcore.dashboard import group_views, parts, show

VIEWS = {
    "Slopes": group_views.slopes,
    "All pairs": group_views.all_pairs,
    "Members": group_views.members,
    "Map": group_views.world_map,
    "Choice of K": group_views.choice_of_k,
    "Split a group": group_views.split,
    "Diagnostics": group_views.diagnostics,
}

st.title("Groups", anchor=False)
if analysis := parts.analysis_or_way_back():
    with st.empty():
        if analysis.fit.diagnostics:
            show.notice("Some checks advise caution with the numbers here. See Diagnostics.", "warning")
    # Only the open tab runs, so that no one waits for tests they did not ask to see.
    for tab, view in zip(st.tabs(list(VIEWS), key="tab", on_change="rerun"), VIEWS.values(), strict=True):
        if tab.open:
            with tab, show.refusals():
                view(analysis)
