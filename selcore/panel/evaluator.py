"""Computes terms on a table's sorted rows, and says why a row has no value."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from selcore._arrays import BoolArray, FloatArray, IntArray
from selcore.errors import SelcoreError
from selcore.panel.columns import as_categories, as_numbers
from selcore.panel.terms import Term
from selcore.reading.values.keys import Keys, named_column
from selcore.wording import counted, plain, quoted, suggestion

_OPERATIONS = {
    "log": np.log,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "asinh": np.arcsinh,
    "square": np.square,
    "negative": np.negative,
    "diff": np.subtract,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
_LEAVE_OUT = "leave out those units or periods, or make the values missing."


@dataclass(frozen=True, eq=False)
class _Fault:
    """Values that a term cannot be computed from. They matter only if a kept row depends on them.

    Attributes:
        rows: (rows,) the rows whose value of the term they spoil.
        values: (rows,) the faulty value behind each of those.
        back: how many periods before such a row the faulty value stands.
    """

    rows: BoolArray
    values: FloatArray
    back: int
    complaint: str
    remedy: str


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A term's values, which are NaN exactly where a value that it reads is missing."""

    term: Term
    values: FloatArray
    faults: list[_Fault]


class Evaluator:
    """Reads each column and finds each lag once."""

    def __init__(self, data: pd.DataFrame, keys: Keys) -> None:
        self._keys = keys
        self._rows_at = cache(self._find_rows)
        self._numbers = cache(lambda name: as_numbers(named_column(data, name), keys))
        self._categories = cache(lambda name: as_categories(named_column(data, name)))
        self._missing: dict[str, BoolArray] = {}

    def evaluate(self, term: Term) -> Evaluated:
        faults: list[_Fault] = []
        return Evaluated(term, self._values(term.normal(), faults, {}), faults)

    def categories(self, term: Term) -> tuple[FloatArray, list[str]]:
        """(rows,) a term's values as indices into its levels, NaN where missing, and those levels."""
        return self._coded(term.normal(), [], {})

    def reasons(self, required: Mapping[str, Evaluated]) -> tuple[list[str], IntArray]:
        """Why rows are left out, and (rows,) the first reason that applies to each, or -1."""
        causes: list[tuple[int, str, BoolArray]] = []
        for text, result in required.items():
            if not (lacking := np.isnan(result.values)).any():
                continue
            for column, back in result.term.reads:
                missing, in_column = self._missing[column], f"missing value in column {quoted(column)}"
                if back == 0:
                    causes.append((0, in_column, lacking & missing))
                    continue
                rows = self._rows_at(back)
                when, article = ("earlier", "an") if back > 0 else ("later", "a")
                causes.append((1, f"no {when} period for {quoted(text)}", rows < 0))
                reason = f"{in_column} in {article} {when} period, for {quoted(text)}"
                causes.append((2, reason, lacking & missing[rows]))
        codes = np.full(len(self._keys.order), -1)
        reasons: dict[str, int] = {}
        for _, reason, applies in sorted(causes, key=lambda cause: cause[0]):
            codes[applies & (codes < 0)] = reasons.setdefault(reason, len(reasons))
        return list(reasons), codes

    def refuse_faults(self, result: Evaluated, kept: BoolArray) -> None:
        for complaint, remedy in dict.fromkeys((fault.complaint, fault.remedy) for fault in result.faults):
            found: dict[int, float] = {}
            for fault in result.faults:
                if fault.complaint == complaint:
                    used = fault.rows & kept & ~np.isnan(result.values)
                    sources = self._rows_at(fault.back)[used]
                    found.update(zip(sources.tolist(), fault.values[used].tolist(), strict=True))
            if found:
                raise SelcoreError(
                    f"{complaint} in {counted(len(found), 'row')}, such as {plain(found[min(found)])} in "
                    f"{self._keys.describe(min(found))}. {remedy}"
                )

    def _values(self, term: Term, faults: list[_Fault], known: dict[Term, FloatArray]) -> FloatArray:
        """For a term in normal form. Without `known`, each nested difference would double the work."""
        if term not in known:
            known[term] = self._computed(term, faults, known)
        return known[term]

    def _computed(self, term: Term, faults: list[_Fault], known: dict[Term, FloatArray]) -> FloatArray:
        def set_aside(
            values: FloatArray, rows: BoolArray, of: Term, complaint: str, remedy: str
        ) -> FloatArray:
            if not rows.any():
                return values
            faults.append(_Fault(rows, values, of.lag, complaint.format(quoted(of.text)), remedy))
            return np.where(rows, 1.0, values)

        operation, operands = term.operation, term.operands
        if operation == "number":
            return np.full(len(self._keys.order), term.value)
        if operation == "lag":
            values = self._shifted(operands[0].value, self._numbers(operands[0].value), term.value)
            remedy = "Correct it, or make it missing."
            return set_aside(values, np.isinf(values), term, "Column {} is infinite", remedy)
        if operation == "level":
            return self._dummy(term, faults, known)
        if operation == "C":
            raise SelcoreError(
                f"{quoted(term.text)} stands for several dummies, so it can only be a covariate or an "
                f"instrument: alone, lagged, differenced or in an interaction. For one dummy, write "
                f"{quoted(f'{term.text}[level]')}."
            )
        if operation == "diff":
            operands += (operands[0].normal(1),)
        inputs = [self._values(operand, faults, known) for operand in operands]
        last, of = inputs[-1], operands[-1]
        if operation == "log":
            complaint = "A log needs values above 0, but {} is 0 or less"
            inputs[-1] = set_aside(last, last <= 0, of, complaint, f"Use it without the log, {_LEAVE_OUT}")
        elif operation == "sqrt":
            complaint = "A square root needs values of 0 or more, but {} is negative"
            inputs[-1] = set_aside(last, last < 0, of, complaint, f"Use it without the root, {_LEAVE_OUT}")
        elif operation == "/":
            inputs[-1] = set_aside(last, last == 0, of, "The divisor {} is 0", f"Use another, {_LEAVE_OUT}")
        with np.errstate(all="ignore"):
            values = _OPERATIONS[operation](*inputs)
        if operation == "^":
            # NumPy gives 1 for NaN^0 and for 1^NaN.
            values[np.isnan(inputs[0]) | np.isnan(last)] = np.nan
        if np.isfinite(values).all():
            return values
        present = ~np.isnan(inputs[0]) & ~np.isnan(last)
        undefined = present & (np.isnan(values) | (np.isinf(values) & (inputs[0] == 0)))
        values = set_aside(values, undefined, term, "The term {} is not defined", f"Change it, {_LEAVE_OUT}")
        return set_aside(values, np.isinf(values), term, "The term {} overflows", "Rescale the column.")

    def _dummy(self, term: Term, faults: list[_Fault], known: dict[Term, FloatArray]) -> FloatArray:
        codes, levels = self._coded(term.operands[0], faults, known)
        if term.value not in levels:
            raise SelcoreError(
                f"{quoted(term.operands[0].text)} never has the value {quoted(term.value)}. "
                f"{suggestion(term.value, levels, 'values')}"
            )
        return np.where(np.isnan(codes), np.nan, codes == levels.index(term.value))

    def _coded(
        self, term: Term, faults: list[_Fault], known: dict[Term, FloatArray]
    ) -> tuple[FloatArray, list[str]]:
        if term.operation != "lag":
            codes, levels = as_categories(pd.Series(self._values(term, faults, known)))
            return np.where(codes < 0, np.nan, codes), levels
        name = term.operands[0].value
        codes, levels = self._categories(name)
        return self._shifted(name, np.where(codes < 0, np.nan, codes)[self._keys.order], term.value), levels

    def _shifted(self, column: str, values: FloatArray, back: int) -> FloatArray:
        self._missing[column] = np.isnan(values) | self._missing.get(column, False)
        if back == 0:
            return values
        rows = self._rows_at(back)
        return np.where(rows >= 0, values[rows], np.nan)

    def _find_rows(self, back: int) -> IntArray:
        """(rows,) the same unit's row that many periods before, or after if it is negative, or -1."""
        earlier = self._keys.earlier(abs(back))
        if back >= 0:
            return earlier
        later = np.full_like(earlier, -1)
        later[earlier[earlier >= 0]] = np.flatnonzero(earlier >= 0)
        return later
