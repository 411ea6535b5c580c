"""From the terms as the user lists them to one name for each covariate: interactions and dummies."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from selcore._arrays import BoolArray, FloatArray
from selcore._lazy import lazy
from selcore._warn import warn
from selcore.errors import SelcoreError
from selcore.limits import MAX_COVARIATES
from selcore.panel.columns import holds_words, is_categorical
from selcore.panel.evaluator import Evaluator
from selcore.panel.formula import Interaction, interaction_text, interactions
from selcore.panel.parser import level_text, parse_term
from selcore.panel.terms import Term, TermName
from selcore.reading.values.keys import column_names, find_keys, named_column
from selcore.wording import listed, quoted

Categories = Literal["dummies", "numbers"]


class ModelTerms(NamedTuple):
    """The options of a model that hold terms."""

    y: str
    x: tuple[str, ...]
    common: tuple[str, ...] = ()
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()


def expand_terms(
    data: pd.DataFrame,
    terms: ModelTerms,
    unit: str | Sequence[str] | None,
    time: str | None,
    categories: Categories = "dummies",
    coded: Collection[str] = (),
) -> ModelTerms:
    """Spell out `a*b` and categories. A term that is one covariate already keeps its text.

    Args:
        categories: what becomes of a categorical column whose categories are numbers.
        coded: columns of numbers that were categorical in their file.
    """
    expanded = _Expansion(data, terms, unit, time, categories == "numbers").result()
    if categories != "numbers":
        for text in (expanded.y, *expanded.x, *expanded.common, *expanded.instruments):
            _warn_of_codes(data, text, coded)
    return expanded


def _warn_of_codes(data: pd.DataFrame, text: str, coded: Collection[str]) -> None:
    for name in dict.fromkeys(_read_as_numbers(parse_term(text, column_names(data)))):
        column = named_column(data, name)
        if name in coded or (is_categorical(column) and not holds_words(column.astype(object))):
            warn(
                f"Column {quoted(name)} is categorical, but {quoted(text)} takes its categories as numbers. "
                f"Use {quoted(f'C({name})')} for dummies, or categories='numbers' if numbers are meant."
            )


class _Covariate(NamedTuple):
    """A product of terms, before its dummies are made. `implied`: it came with others, from one entry."""

    text: str
    parts: Interaction
    implied: bool

    @property
    def key(self) -> frozenset[tuple[Term, int]]:
        return _key(self.parts)


class _Expansion:
    def __init__(
        self,
        data: pd.DataFrame,
        terms: ModelTerms,
        unit: str | Sequence[str] | None,
        time: str | None,
        coded_as_numbers: bool,
    ) -> None:
        self._data, self._terms, self._unit, self._time = data, terms, unit, time
        self._coded_as_numbers = coded_as_numbers
        self._names = column_names(data)
        self._holds_categories = cache(self._examine)
        self._outcome = self._named(terms.y)
        x, common = self._covariates(terms.x), self._covariates(terms.common)
        self._x = _without_repeats(x, [covariate for covariate in common if not covariate.implied])
        self._common = _without_repeats(common, self._x)
        self._in_model = {covariate.key for covariate in (*self._x, *self._common)}

    def result(self) -> ModelTerms:
        x, common = self._spelt_out(self._x), self._spelt_out(self._common)
        instruments = self._spelt_out(_without_repeats(self._covariates(self._terms.instruments), []))
        as_in_x = {name.term.normal(): name for name in x}
        marked = self._spelt_out(self._covariates(self._terms.endogenous))
        endogenous = tuple(dict.fromkeys(as_in_x.get(name.term.normal(), name) for name in marked))
        return ModelTerms(self._outcome, x, common, endogenous, instruments)

    def _named(self, text: str) -> TermName:
        return TermName.of(text, parse_term(text, self._names))

    def _covariates(self, entries: Sequence[str]) -> list[_Covariate]:
        found = []
        for entry in entries:
            products = interactions(parse_term(entry, self._names))
            if len(products) == 1:
                found.append(_Covariate(entry, products[0], False))
            else:
                found += [_Covariate(interaction_text(parts), parts, True) for parts in products]
        return found

    def _spelt_out(self, covariates: list[_Covariate]) -> tuple[TermName, ...]:
        return tuple(self._named(text) for covariate in covariates for text in self._dummies(covariate))

    def _dummies(self, covariate: _Covariate) -> list[str]:
        parts = covariate.parts
        factors = [index for index, part in enumerate(parts) if self._sources(part)]
        if not factors:
            return [covariate.text]
        choices, complete = [[part] for part in parts], True
        for index in factors:
            levels, others = self._levels(parts[index]), parts[:index] + parts[index + 1 :]
            # The first level is the base, unless nothing else in the model stands for it.
            if not others or _key(others) in self._in_model:
                levels, complete = levels[1:], False
            choices[index] = [
                replace(parts[index], text=parts[index].text + level_text(one)) for one in levels
            ]
        if (count := math.prod(map(len, choices))) > MAX_COVARIATES:
            raise SelcoreError(
                f"{quoted(covariate.text)} would make {count:,} dummies, and a model may have "
                f"{MAX_COVARIATES} covariates. Merge categories, or choose another column. Unit effects are "
                "always in the model, and the option time_effects adds one for each period."
            )
        names = [cell[0].text if len(cell) == 1 else interaction_text(cell) for cell in product(*choices)]
        # The cells of a full table add up to the unit effect.
        return names[1:] if complete and len(factors) == len(parts) else names

    def _sources(self, term: Term) -> list[Term]:
        """The categorical values behind a term, one for each period that it reads. None for a number."""
        if term.operation == "C":
            return [term.operands[0]]
        if term.operation == "column":
            return [term] if self._holds_categories(term.value) else []
        if term.operation not in ("lag", "diff", "()"):
            return []
        shifts = (0, 1) if term.operation == "diff" else (term.value or 0,)
        inner = self._sources(term.operands[0])
        return list(dict.fromkeys(source.normal(shift) for source in inner for shift in shifts))

    def _examine(self, name: str) -> bool:
        column = named_column(self._data, name)
        if is_categorical(column) and not self._coded_as_numbers:
            return True
        return holds_words(column.astype(object) if is_categorical(column) else column)

    def _levels(self, term: Term) -> list[str]:
        """Those that the rows in use have, since another's dummy would be all zeros."""
        seen: dict[str, None] = {}
        for source in self._sources(term):
            codes, levels = self._evaluator.categories(source)
            used = codes[self._complete_rows] if self._complete_rows.any() else codes
            seen |= dict.fromkeys(levels[int(code)] for code in np.unique(used[~np.isnan(used)]))
        if len(seen) < 2:
            has = f"only the value {listed(seen)}" if seen else "no value"
            raise SelcoreError(f"{quoted(term.text)} has {has} in the rows that can be used. Remove it.")
        return list(seen)

    @lazy
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._data, find_keys(self._data, self._unit, self._time))

    @lazy
    def _complete_rows(self) -> BoolArray:
        columns: list[FloatArray] = [self._evaluator.evaluate(self._outcome.term).values]
        for part in dict.fromkeys(part for one in (*self._x, *self._common) for part in one.parts):
            coded = [self._evaluator.categories(source)[0] for source in self._sources(part)]
            columns += coded or [self._evaluator.evaluate(part).values]
        return np.logical_and.reduce([~np.isnan(values) for values in columns])


def _key(parts: Interaction) -> frozenset[tuple[Term, int]]:
    """Equal for a:b and b:a, and for g and C(g)."""
    normal = [part.normal() for part in parts]
    bare = [part.operands[0] if part.operation == "C" else part for part in normal]
    return frozenset((part, bare.count(part)) for part in bare)


def _without_repeats(covariates: list[_Covariate], elsewhere: list[_Covariate]) -> list[_Covariate]:
    """`a*b` brings a and b only if the model does not have them already."""
    taken = {covariate.key for covariate in covariates if not covariate.implied}
    taken |= {covariate.key for covariate in elsewhere}
    kept = []
    for covariate in covariates:
        if not covariate.implied or covariate.key not in taken:
            kept.append(covariate)
            taken.add(covariate.key)
    return kept


def _read_as_numbers(term: Term) -> Iterator[str]:
    if term.operation == "column":
        yield term.value
    elif term.operation != "level" or term.operands[0].normal().operation != "lag":
        for operand in term.operands:
            yield from _read_as_numbers(operand)
