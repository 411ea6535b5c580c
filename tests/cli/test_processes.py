"""Ctrl-C, closed pipes and the health check, on real processes."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from selcore.cli.health import is_healthy

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

# A suite that runs in the background passes on an ignored SIGINT.
PRELUDE = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
ENDLESS_KERNEL = """
import numba
from selcore.analysis.settings import Analysis

@numba.njit("int64(int64)", nogil=True)
def spin(number):
    while number != 1:
        number = (number * 6) % 1000
    return number

def run(*_):
    print("fitting", flush=True)
    spin(2)

Analysis.run = run
"""


@contextmanager
def started(*arguments, code=""):
    program = f"{PRELUDE}{code}\nfrom selcore.cli import main; sys.exit(main())"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program, *arguments], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_ctrl_c_ends_a_compiled_call_that_would_never_return(panel, model):
    with started(*model, code=ENDLESS_KERNEL) as process:
        assert process.stdout.readline() == "fitting\n"
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "")
    assert process.returncode == 130


def test_the_dashboard_is_healthy_under_a_base_path_and_ends_quietly(monkeypatch):
    with socket.create_server(("localhost", 0)) as free:
        monkeypatch.setenv("STREAMLIT_SERVER_PORT", str(free.getsockname()[1]))
    monkeypatch.setenv("STREAMLIT_SERVER_BASE_URL_PATH", "/tools/selcore/")
    dockerfile = (Path(__file__).parents[2] / "Dockerfile").read_text()
    check = [sys.executable, *json.loads(re.search(r"HEALTHCHECK.* CMD (.*)", dockerfile)[1])[1:]]
    with started("app", "--no-browser") as process:
        deadline = time.monotonic() + 120
        while not is_healthy():
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.2)
        assert subprocess.run(check).returncode == 0
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors) == (130, False)
    assert not is_healthy()


def test_a_study_writes_its_files_although_nobody_reads_what_it_prints(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    flags = "simulate --n 12 --t 8 --reps 2 --starts 1 --directions 1 --jobs 1 --json --summary rates.csv"
    command = [sys.executable, "-u", "-m", "selcore", *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert "rejection" in (tmp_path / "rates.csv").read_text()
