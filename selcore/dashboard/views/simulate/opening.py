"""The small study that the page opens on. It is run once in each server, and every visitor gets a copy."""

import time

from selcore.simulation.designs import Design
from selcore.simulation.plan import Plan
from selcore.simulation.runner import run_batches
from selcore.simulation.study import Study
from selcore.simulation.trials import Method

# The form's own first settings, with fewer panels.
PLAN = Plan(Design(), Method(), (60,), (15,), (0.0, 0.5, 1.0), compare=True, reps=20)

_done = PLAN.study()


def so_far() -> Study:
    return _done.snapshot()


def contribute(study: Study) -> None:
    """Keep whatever a visitor's study has in common with this one."""
    _done.adopt(study)


def run_in_spare_time() -> None:
    for _ in run_batches(_done, batch=1):
        time.sleep(0.03)  # leaves the interpreter to the visitors' pages
