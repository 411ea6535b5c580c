"""Time labels of several frequencies in one column or header, as annual rows among quarterly ones."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from selcore.reading.periods.labels import parse_times
from selcore.reading.periods.packed import mixed_packings

_MOST_SPELLINGS = 40


def frequencies_of(labels: Sequence[str]) -> dict[str, str]:
    """Each label's frequency, or nothing unless they are all times and of several frequencies."""
    if all(label.isascii() and label.isdecimal() and len(label) < 7 for label in labels):
        groups = mixed_packings(np.array([float(label) for label in labels])) if labels else {}
        kinds = {int(value): kind for kind, values in groups.items() for value in values}
        return {label: kinds[int(label)] for label in labels} if kinds else {}
    by_spelling = defaultdict(list)
    for label in labels:
        by_spelling[re.sub(r"[^\W\d]{3,}", "a", re.sub(r"\d", "0", label))].append(label)
    if len(by_spelling) > _MOST_SPELLINGS:
        return {}
    found: dict[str, str] = {}
    for alike in by_spelling.values():
        if (frequency := _frequency(alike)) is None:
            return {}
        found |= dict.fromkeys(alike, frequency)
    return found if len(set(found.values())) > 1 else {}


def _frequency(labels: list[str]) -> str | None:
    times = parse_times(labels, dayfirst=True)
    times = parse_times(labels, dayfirst=False) if times is None else times
    if isinstance(times, pd.PeriodIndex):
        return "monthly" if times.freqstr == "M" else "quarterly"
    if isinstance(times, pd.DatetimeIndex):
        return "weekly" if re.search(r"\d\W*w\d", labels[0], re.IGNORECASE) else "daily"
    if times is None or not 1500 <= times.min() <= times.max() < 2200:
        return None
    if times.dtype.kind == "f":
        # 2000.5 stands beside 2001 at any frequency.
        return "half-yearly" if re.search("[hs]", labels[0], re.IGNORECASE) else None
    return "annual"
