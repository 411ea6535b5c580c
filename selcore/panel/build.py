"""From a long table and a model's terms to a Panel."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from selcore._arrays import BoolArray, FloatArray, IntArray
from selcore.errors import SelcoreError
from selcore.limits import check_table_size
from selcore.panel.panel import Panel
from selcore.panel.terms import Term, parse_term
from selcore.reading.values.keys import Keys, column_names, find_keys, named_column
from selcore.reading.values.numerals import examine
from selcore.wording import counted, plain, quoted


def build_panel(
    data: pd.DataFrame,
    terms: Sequence[str],
    *,
    unit: str | Sequence[str] | None,
    time: str | None,
    optional: Sequence[str] = (),
) -> Panel:
    """Evaluate the terms on a long table, and keep the rows that have them all.

    Args:
        terms: every kept row has a value for each.
        unit, time: columns or index levels. None takes the index, or else what `read_panel` detected.
        optional: further terms, which may be NaN in a kept row.
    """
    if not isinstance(data, pd.DataFrame):
        raise SelcoreError(
            f"The data must be a pandas DataFrame, not {type(data).__name__}. Read a file with read_panel."
        )
    if len(data) == 0:
        raise SelcoreError("The table has no rows. Check the file and any filters.")
    check_table_size(len(data))
    names = column_names(data)
    parsed = [(text, parse_term(text, names)) for text in (*terms, *optional)]
    keys = find_keys(data, unit, time)
    evaluator = _Evaluator(data, keys)
    evaluated = {text: evaluator.evaluate(term) for text, term in parsed}

    reasons, reason_codes = evaluator.reasons({text: evaluated[text] for text in terms})
    kept = reason_codes < 0
    if not kept.any():
        raise SelcoreError(
            f"No row has a value for every term. The commonest reason is: "
            f"{reasons[np.bincount(reason_codes).argmax()]}. Choose other terms, or check the time column."
        )
    for result in evaluated.values():
        evaluator.refuse_faults(result, kept)

    lengths = np.bincount(keys.unit_codes[kept], minlength=len(keys.units))
    dropped = ~kept
    return Panel(
        units=keys.units[lengths > 0],
        offsets=np.concatenate([[0], np.cumsum(lengths[lengths > 0])]),
        periods=keys.periods[kept],
        times=keys.times[kept],
        columns={text: result.values[kept] for text, result in evaluated.items()},
        unit_name=keys.unit_name,
        time_name=keys.time_name,
        dropped_units=_dropped_units(keys, lengths == 0, reasons, reason_codes),
        dropped_rows=pd.DataFrame(
            {
                "unit": keys.units[keys.unit_codes[dropped]],
                "time": keys.times[dropped],
                "reason": np.array(reasons, dtype=object)[reason_codes[dropped]],
            },
            copy=False,
        ),
    )


@dataclass(frozen=True, eq=False)
class _Fault:
    """Values that a term cannot be computed from. They matter only if a kept row depends on them.

    Attributes:
        rows: (rows,) where they are.
        values: (rows,) the values at that stage of the term.
        reach: how many periods later the term feels them.
    """

    rows: BoolArray
    values: FloatArray
    reach: range
    complaint: str
    remedy: str


@dataclass(frozen=True, eq=False)
class _Evaluated:
    term: Term
    values: FloatArray
    faults: list[_Fault]


class _Evaluator:
    """Computes terms on the sorted rows, reading each column and finding each lag once."""

    def __init__(self, data: pd.DataFrame, keys: Keys) -> None:
        self._keys = keys
        self._earlier = cache(keys.earlier)
        self._column = cache(lambda name: _numbers(named_column(data, name), keys))

    def evaluate(self, term: Term) -> _Evaluated:
        values = self._column(term.column)
        faults = []

        def set_aside(rows: BoolArray, done: int, complaint: str, remedy: str) -> FloatArray:
            if not rows.any():
                return values
            reach = Term(term.column, term.transforms[done:], term.lag).reach
            subject = quoted(Term(term.column, term.transforms[:done]))
            faults.append(_Fault(rows, values, reach, complaint.format(subject), remedy))
            return np.where(rows, 1.0, values)

        values = set_aside(np.isinf(values), 0, "Column {} is infinite", "Correct it, or make it missing.")
        for done, transform in enumerate(term.transforms):
            if transform == "log":
                values = set_aside(
                    values <= 0,
                    done,
                    "A log needs values above 0, but {} is 0 or less",
                    "Use it without the log, leave out those units or periods, or make the values missing.",
                )
            with np.errstate(over="ignore"):
                values = self._transformed(values, transform)
            values = set_aside(np.isinf(values), done + 1, "The term {} overflows", "Rescale the column.")
        return _Evaluated(term, self._lagged(values, term.lag), faults)

    def reasons(self, required: dict[str, _Evaluated]) -> tuple[list[str], IntArray]:
        """Why rows are left out, and (rows,) the first reason that applies to each, or -1."""
        causes: list[tuple[int, str, BoolArray]] = []
        for text, result in required.items():
            if not np.isnan(result.values).any():
                continue
            missing = np.isnan(self._column(result.term.column))
            in_column = f"missing value in column {quoted(result.term.column)}"
            for back in result.term.reach:
                if back == 0:
                    causes.append((0, in_column, missing))
                    continue
                rows = self._earlier(back)
                causes.append((1, f"no earlier period for {quoted(text)}", rows < 0))
                causes.append((2, f"{in_column} in an earlier period, for {quoted(text)}", missing[rows]))
        codes = np.full(len(self._keys.order), -1)
        reasons: dict[str, int] = {}
        for _, reason, applies in sorted(causes, key=lambda cause: cause[0]):
            codes[applies & (codes < 0)] = reasons.setdefault(reason, len(reasons))
        return list(reasons), codes

    def refuse_faults(self, result: _Evaluated, kept: BoolArray) -> None:
        for fault in result.faults:
            used = np.zeros_like(kept)
            for back in fault.reach:
                used[self._earlier(back)[kept & ~np.isnan(result.values)]] = True
            rows = np.flatnonzero(fault.rows & used)
            if len(rows):
                raise SelcoreError(
                    f"{fault.complaint} in {counted(len(rows), 'row')}, such as "
                    f"{plain(fault.values[rows[0]])} in {self._keys.describe(rows[0])}. {fault.remedy}"
                )

    def _transformed(self, values: FloatArray, transform: str) -> FloatArray:
        if transform == "diff":
            return values - self._lagged(values, 1)
        return np.log(values) if transform == "log" else np.square(values)

    def _lagged(self, values: FloatArray, periods: int) -> FloatArray:
        if periods == 0:
            return values
        rows = self._earlier(periods)
        return np.where(rows >= 0, values[rows], np.nan)


def _numbers(column: pd.Series, keys: Keys) -> FloatArray:
    """(rows,) a column as floats, in sorted order."""
    if column.dtype.kind == "O":
        column = column.astype(object).infer_objects()
    if column.dtype.kind in "iufb":
        return column.to_numpy(np.float64, na_value=np.nan)[keys.order]
    column = column.iloc[keys.order]
    numerals = examine(column.map(lambda value: int(value) if isinstance(value, bool | np.bool_) else value))
    decimal = "," if numerals.votes(",") > numerals.votes(".") else "."
    misfits = np.flatnonzero(numerals.misfits(decimal))
    if len(misfits):
        raise SelcoreError(
            f"Column {quoted(column.name)} must hold numbers, but has text in "
            f"{counted(len(misfits), 'row')}, such as {quoted(column.iloc[misfits[0]])} in "
            f"{keys.describe(misfits[0])}. Correct the text, leave the cell empty if the value is missing, "
            "or choose another column."
        )
    row = None if numerals.votes(decimal) else numerals.first_ambiguous()
    if row is not None and "," in str(column.iloc[row]):
        raise SelcoreError(
            f"In column {quoted(column.name)}, the comma of {quoted(column.iloc[row])} in "
            f"{keys.describe(row)} could mark decimals or thousands. Read the data with read_panel and "
            "decimal=',' or decimal='.'."
        )
    return numerals.values(decimal)


def _dropped_units(
    keys: Keys, empty: BoolArray, reasons: list[str], reason_codes: IntArray
) -> dict[Hashable, str]:
    """Each unit with no row left, with the commonest reason among its rows."""
    if not empty.any():
        return {}
    rows = empty[keys.unit_codes]
    cells = keys.unit_codes[rows] * len(reasons) + reason_codes[rows]
    counts = np.bincount(cells, minlength=len(empty) * len(reasons)).reshape(len(empty), -1)
    commonest = counts[empty].argmax(axis=1)
    return {
        unit: f"no complete row: {reasons[code]}"
        for unit, code in zip(keys.units[empty].tolist(), commonest, strict=True)
    }
