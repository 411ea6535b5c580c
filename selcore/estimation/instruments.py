"""Which covariates GMM must instrument, and with what. Everything here follows from the terms' text."""

import re
from dataclasses import dataclass
from functools import lru_cache

from selcore.errors import SelcoreError
from selcore.panel.terms import Term, parse_term
from selcore.wording import listed, quoted

_WRAPPER = re.compile(
    r"(?:log|diff|square)\s*\((.*)\)|lag\s*\((.*?)(?:,\s*\d+\s*)?\)", re.DOTALL | re.IGNORECASE
)
# Δu_t holds u_(t−1), so only what was known two periods ago is uncorrelated with it.
_FIRST_VALID_LAG = 2


@dataclass(frozen=True)
class InstrumentPlan:
    """The covariates split by role, and the excluded instruments, which enter in levels as written."""

    exogenous: tuple[str, ...]
    endogenous: tuple[str, ...]
    excluded: tuple[str, ...]

    @property
    def instruments(self) -> tuple[str, ...]:
        """Every instrument in use: an exogenous covariate's difference instruments itself."""
        return (*self.excluded, *(f"diff({term})" for term in self.exogenous))


@lru_cache(maxsize=256)
def plan_instruments(
    y: str, x: tuple[str, ...], marked: tuple[str, ...], named: tuple[str, ...]
) -> InstrumentPlan:
    """Choose the instruments, given the covariates `marked` as endogenous and any `named` instruments."""
    endogenous = tuple(term for term in x if term in marked or made_from_outcome(term, y))
    exogenous = tuple(term for term in x if term not in endogenous)
    for instrument in named:
        _check_valid(instrument, y, endogenous)
    if named and not endogenous:
        raise SelcoreError(
            "Instruments are named, but no covariate is endogenous. Mark the covariates that need them "
            "as endogenous, or leave the instruments out."
        )

    already_in = {_parse(f"diff({term})") for term in exogenous}
    candidates = named or [lag for term in endogenous for lag in _default_instruments(term, y)]
    distinct = {_parse(text): text for text in candidates}
    excluded = tuple(text for term, text in distinct.items() if term not in already_in)
    if len(excluded) < len(endogenous):
        raise SelcoreError(
            f"Too few instruments: GMM needs at least {len(endogenous)}, one for each endogenous covariate "
            f"({listed(endogenous)}), and has {len(excluded)} besides the differences of the "
            "exogenous covariates. Name more, or name none to use lagged levels."
        )
    return InstrumentPlan(exogenous, endogenous, excluded)


def made_from_outcome(term: str, y: str) -> bool:
    """Whether a term is computed from the outcome's column, so that past errors feed back into it."""
    return _parse(term).column == _parse(y).column


def outcome_lag(term: str, y: str) -> int | None:
    """The n for which a term is `lag(y, n)`, or None."""
    return _parse(term).lag_of(_parse(y))


def _default_instruments(term: str, y: str) -> list[str]:
    age = max(_parse(term).lag - _parse(y).lag, 0) if made_from_outcome(term, y) else 0
    first = max(age, _FIRST_VALID_LAG)
    series, shift = (y, 0) if outcome_lag(term, y) else (term, age)
    return [f"lag({series}, {lag - shift})" if lag > shift else series for lag in (first, first + 1)]


def _check_valid(instrument: str, y: str, endogenous: tuple[str, ...]) -> None:
    term = _parse(instrument)
    for source, least_lag in ((y, _FIRST_VALID_LAG), *((covariate, 1) for covariate in endogenous)):
        if source != y and made_from_outcome(source, y):
            continue
        if term.column == _parse(source).column and term.lag - _parse(source).lag < least_lag:
            raise SelcoreError(
                f"{quoted(instrument)} is correlated with the differenced error, so it cannot be an "
                f"instrument. Use an earlier value, such as {quoted(f'lag({source}, 2)')}."
            )


@lru_cache(maxsize=1024)
def _parse(text: str) -> Term:
    """Parse a term without its table, taking whatever lies inside all the functions as the column."""
    column = text.strip()
    while call := _WRAPPER.fullmatch(column):
        column = (call[1] or call[2] or "").strip()
    try:
        return parse_term(text, [column])
    except SelcoreError:
        # A column's name may look like a malformed term. If it is no column, building the panel says so.
        return Term(text)
