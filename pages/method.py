"""Formulas, assumptions, glossary and citation."""

import streamlit as st

from selcore.dashboard.shell.paths import ASSETS

st.title("Method", anchor=False)
st.markdown((ASSETS / "method_page.md").read_text(encoding="utf-8"))
