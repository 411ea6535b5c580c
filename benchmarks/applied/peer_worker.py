"""Fit panels with groupedpaneldatamodels. It runs in the peer's own environment, and imports no selcore.

Reads {"y", "x", "k", "model"} as a line of JSON, and answers with the labels and the CPU seconds.
"""

import contextlib
import json
import sys
import time

import numpy as np
from groupedpaneldatamodels import GroupedFixedEffects


def answer(y: list, x: list, k: int, model: str) -> dict:
    outcome, covariates = np.array(y)[:, :, np.newaxis], np.array(x)
    began = time.process_time()
    fitted = GroupedFixedEffects(
        outcome, covariates, k, model=model, entity_effects=True, hide_progressbar=True
    ).fit()
    seconds = time.process_time() - began
    labels = np.zeros(len(outcome), int)
    for group, members in fitted.params["g"].items():
        labels[members] = group
    return {"labels": labels.tolist(), "seconds": seconds}


if __name__ == "__main__":
    np.random.seed(0)  # noqa: NPY002 The peer draws its starts from the global generator.
    for line in sys.stdin:
        with contextlib.redirect_stdout(sys.stderr):
            result = answer(**json.loads(line))
        print(json.dumps(result), flush=True)
