"""The built-in examples, each under its question."""

import streamlit as st

from selcore.analysis.examples import EXAMPLES
from selcore.dashboard.shell import state


def gallery() -> None:
    def choose(name: str) -> None:
        state.open_example(name)
        st.session_state["gallery"] = False

    menu = st.popover("Examples", icon=":material/grid_view:", key="gallery", on_change="rerun")
    if menu.open:
        with menu, st.container(key="gallery_list", gap=None):
            for name, example in EXAMPLES.items():
                st.button(
                    f"**{example.shows}.** {example.question}",
                    key=f"example_{name}",
                    on_click=choose,
                    args=(name,),
                    type="tertiary",
                )
