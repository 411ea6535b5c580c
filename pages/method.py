"""Formulas, assumptions, glossary and citation."""

import streamlit as st

from selcore.dashboard.shell.paths import ASSETS
from selcore.dashboard.widgets import display
from selcore.report.figures import separation_plot
from selcore.report.words.sentences import separation_sentence
from selcore.simulation import lesson


def separation_example() -> None:
    with display.working("Resampling…"):
        test = lesson.overlapping_fit(lesson.GAPS[2]).test()
        sentence = separation_sentence(test)
    display.chart(separation_plot(test, 280), "separation", sentence)
    display.note(f"A simulated panel of two overlapping groups. {sentence}")


st.title("Method", anchor=False)
opening, *sections = (ASSETS / "method_page.md").read_text(encoding="utf-8").split("\n## ")
st.markdown(opening)
for section in sections:
    title, _, text = section.partition("\n")
    before, has_picture, after = text.partition("<!-- separation -->")
    with st.expander(f"**{title}**", expanded=section is sections[0]):
        st.markdown(before)
        if has_picture:
            separation_example()
            st.markdown(after)
