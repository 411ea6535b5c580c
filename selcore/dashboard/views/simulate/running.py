"""Starts, stops and continues a visitor's study.

It runs in the visitor's own script thread. Joblib keeps one pool for a whole process, and stopping a study
kills that pool's workers, so with processes one visitor's Stop would end the studies of all the others.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from selcore._progress import progress
from selcore.errors import SelcoreError
from selcore.report.tables.study import progress_text
from selcore.simulation.plan import Plan
from selcore.simulation.runner import run_batches
from selcore.simulation.study import Study

_SECONDS_BETWEEN_REPORTS = 0.5


@dataclass
class Job:
    """A study that a visitor has begun, with the plan that it came from, if any."""

    study: Study
    plan: Plan | None = None
    running: bool = True


def current_job(name: str) -> Job | None:
    return st.session_state.get(f"job_{name}")


def start_job(name: str, study: Study, plan: Plan | None = None) -> None:
    st.session_state[f"job_{name}"] = Job(study, plan, running=study.completed < study.total)


def forget_job(name: str) -> None:
    st.session_state.pop(f"job_{name}", None)


def run_button(name: str, label: str, wanted: Study | None, plan: Plan | None = None) -> None:
    """Run, Stop or Go on. They are one button, so that it keeps the keyboard's focus.

    `wanted` takes over whatever it shares with the last study. None leaves nothing to start.
    """
    key, asked = f"run_{name}", f"asked_to_run_{name}"
    if wanted is not None and (last := current_job(name)) is not None:
        wanted.adopt(last.study)
    # A callback would see the settings of the previous run, and miss a number typed just before the click.
    if asked in st.session_state:
        if wanted is not None:
            start_job(name, wanted, plan)
        st.session_state.pop(asked, None)

    job = current_job(name)
    if job is not None and job.running:
        stop = partial(setattr, job, "running", False)
        st.button("Stop", key, on_click=stop, type="primary", icon=":material/stop:")
        return
    if wanted is not None and 0 < wanted.completed < wanted.total:
        label = f"Go on from {wanted.completed:,} of {wanted.total:,}"
        if job is not None and job.study.completed == job.study.total:
            label = f"Extend the study from {wanted.completed:,} to {wanted.total:,} panels"
    st.button(
        label,
        key,
        on_click=lambda: st.session_state.update({asked: True}),
        type="primary",
        disabled=wanted is None,
        icon=":material/play_arrow:",
    )


def advance(job: Job, bar: DeltaGenerator, preview: Callable[[Study], object]) -> None:
    """Work until the study ends, or until a click or a closed tab makes Streamlit end this run.

    `preview` draws the results so far, as one element.
    """
    study, slot = job.study, st.empty()
    # Streamlit's own Stop would end the run without drawing the results.
    st.html('<style>[data-testid="stStatusWidget"] button { display: none; }</style>')
    resumed, began, reported = study.completed, time.monotonic(), -_SECONDS_BETWEEN_REPORTS

    def report(_: float = 0.0) -> None:
        nonlocal reported
        seconds = time.monotonic() - began
        if seconds - reported >= _SECONDS_BETWEEN_REPORTS:
            bar.progress(study.completed / study.total, progress_text(study, resumed, seconds))
            with slot:
                preview(study.snapshot())
            reported = time.monotonic() - began

    report()
    try:
        with progress(report):
            for _ in run_batches(study, batch=1):
                report()
    except SelcoreError:
        job.running = False
        raise
    job.running = False
    st.rerun()
