"""Loads or compiles the k-means kernels while the first visitor's browser is still starting."""

import threading
from contextlib import suppress

import streamlit as st
from numba.core import event

from selcore.analysis.examples import DEFAULT_EXAMPLE, EXAMPLES, load_example
from selcore.analysis.settings import Analysis
from selcore.report import figures
from selcore.report.tables import results as tables
from selcore.report.words import sentences

_compiling = threading.Event()


class _CompileListener(event.Listener):
    """Numba announces a compilation only when its cache on disk has missed."""

    def on_start(self, _: event.Event) -> None:
        _compiling.set()

    def on_end(self, _: event.Event) -> None:
        return


def _run_first_example() -> None:
    with event.install_listener("numba:compile", _CompileListener()):
        analysis = Analysis.run(load_example(DEFAULT_EXAMPLE), EXAMPLES[DEFAULT_EXAMPLE].settings)
        sentences.cautions(analysis)
        tables.pair_table(analysis)
        figures.slope_scatter(analysis.fit).to_json()


_thread = threading.Thread(target=_run_first_example, name="selcore-warmup", daemon=True)
_starting = threading.Lock()


def start() -> None:
    """Begin, unless that has happened."""
    with _starting, suppress(RuntimeError):
        _thread.start()


def wait() -> None:
    """Hold the page until the kernels are ready, and say so if they are being compiled."""
    start()
    slot = st.empty()
    while _thread.is_alive() and not _compiling.is_set():
        _thread.join(0.05)
    if _thread.is_alive():
        message = "Compiling the k-means routines. Only the first start needs this: about 20 seconds."
        with slot, st.spinner(message, show_time=True):
            _thread.join()
