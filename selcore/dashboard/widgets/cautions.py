"""Warnings about an analysis."""

from collections.abc import Sequence

import streamlit as st

from selcore.analysis.settings import Analysis
from selcore.dashboard.widgets import display
from selcore.wording import counted


def folded(analysis: Analysis, warnings: Sequence[str]) -> None:
    """One line that names the warnings and opens on them, so that they leave the picture in view."""
    if not warnings:
        return
    topics = ", ".join(
        advice.code.replace("_", " ").replace("cross ", "cross-") for advice in analysis.fit.diagnostics
    )
    title = f"**{counted(len(warnings), 'warning')}**{': ' * bool(topics)}{topics}"
    with st.container(key="cautions"), st.expander(title, icon=":material/warning:"):
        listed(analysis, warnings)


def listed(analysis: Analysis, warnings: Sequence[str]) -> None:
    for warning in warnings:
        display.text(warning)
