"""A lesson in seven steps on why testing after clustering goes wrong, and how conditioning mends it."""

import streamlit as st

from selcore.dashboard.shell import navigation
from selcore.dashboard.shell.paths import ASSETS
from selcore.dashboard.views.learn import steps
from selcore.dashboard.widgets import display
from selcore.report.figures.lesson import for_projection

STEPS = steps()


def move(by: int) -> None:
    st.session_state["lesson_step"] = min(max(st.session_state["lesson_step"] + by, 0), len(STEPS) - 1)


st.html(ASSETS / "lesson.css")
st.title("Learn: testing groups that the data chose", anchor=False)
with st.container(horizontal=True, vertical_alignment="center"):
    at = st.radio(
        "Step",
        range(len(STEPS)),
        format_func=lambda index: f"{index + 1} · {STEPS[index].name}",
        horizontal=True,
        label_visibility="collapsed",
        key="lesson_step",
        persist_state="session",
        width="stretch",
    )
    st.button("Back", on_click=move, args=(-1,), disabled=at == 0)
    st.button("Next", on_click=move, args=(1,), disabled=at == len(STEPS) - 1)

step = STEPS[at]
words, picture = st.container(key="lesson").columns([2, 3], gap="large")
with words:
    st.header(step.title, anchor=False)
    st.markdown(step.text)
    scene = step.draw()
    display.notice(scene.finding)
    if step is STEPS[-1]:
        navigation.link("simulate", "Run larger experiments on Simulate")
with picture:
    display.chart(for_projection(scene.figure), f"lesson_picture_{at + 1}", scene.finding)
