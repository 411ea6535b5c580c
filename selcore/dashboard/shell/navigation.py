"""The pages, in the order of the menu."""

import streamlit as st

from selcore.dashboard.shell.paths import PAGES

# A page's script in pages/, which is also its address -> its title. The first is the home page.
TITLES = {
    "analyse": "Analyse",
    "data": "Data",
    "why": "Why this p-value",
    "groups": "Groups",
    "robustness": "Robustness",
    "learn": "Learn",
    "simulate": "Simulate",
    "method": "Method",
}


def page(name: str) -> st.Page:
    """One of `TITLES`, for `st.navigation`, `st.page_link` or `st.switch_page`."""
    return st.Page(PAGES / f"{name}.py", title=TITLES[name], default=name == next(iter(TITLES)))


def link(name: str, label: str) -> None:
    """A link that keeps the visitor's data, as a Markdown link would not."""
    st.page_link(page(name), label=label, icon=":material/arrow_forward:")
