"""What + and * mean among covariates, outside any function: they list terms and cross them."""

from collections.abc import Hashable, Iterable
from itertools import product

from selcore.errors import SelcoreError
from selcore.limits import MAX_COVARIATES
from selcore.panel.parser import Parser
from selcore.panel.terms import Term
from selcore.wording import quoted

_EXAMPLE = "such as 'log(co2) ~ log(gdp) + imports'"

Interaction = tuple[Term, ...]


def split_formula(formula: str, columns: Iterable[Hashable]) -> tuple[str, tuple[str, ...]]:
    """The `y` and `x` that a formula stands for."""
    if not isinstance(formula, str) or "~" not in formula:
        raise SelcoreError(f"A formula is an outcome, '~' and covariates, {_EXAMPLE}, not {quoted(formula)}.")
    if not all(side.strip() for side in (formula.partition("~")[0], formula.rpartition("~")[2])):
        raise SelcoreError(f"A formula needs terms on both sides of '~', {_EXAMPLE}.")
    parser = Parser(formula, columns, "the formula")
    outcome = parser.expression()
    if not parser.take("~"):
        parser.finish()
        raise SelcoreError(f"The formula {quoted(formula)} has no '~' outside the names of columns.")
    covariates = parser.expression()
    if parser.take("|"):
        raise SelcoreError(
            "A formula takes no part after '|'. Unit effects are always in the model; use the options "
            "time_effects, common, endogenous and instruments for the rest."
        )
    parser.finish()
    return _entry(outcome), tuple(dict.fromkeys(map(_entry, _listed(covariates))))


def interactions(term: Term) -> list[Interaction]:
    """The covariates in one entry of `x`, each as the terms that it multiplies: `a*b` is a, b and a:b."""
    if not _crosses(term):
        _refuse_ambiguous(term)
        return [(term,)]
    if term.operation == "()":
        return interactions(term.operands[0])
    left, right = ([one for part in _summands(side) for one in interactions(part)] for side in term.operands)
    both = [tuple(dict.fromkeys(a + b)) if term.operation == "*" else a + b for a, b in product(left, right)]
    found = left + right + both if term.operation == "*" else both
    if len(found) > 2 * MAX_COVARIATES:
        raise SelcoreError(
            f"{quoted(term.text)} stands for {len(found)} covariates, and the limit is {MAX_COVARIATES}. "
            "Name the interactions that you need, as a:b."
        )
    return found


def interaction_text(parts: Interaction) -> str:
    """The name of a product, which reads back as that product."""
    if len(parts) == 1:
        return _entry(parts[0])
    loose = ("+", "-", "*", "/")
    return ":".join(f"({part.text})" if part.operation in loose else part.text for part in parts)


def _entry(term: Term) -> str:
    return term.value if term.operation == "column" else term.text


def _listed(term: Term) -> list[Term]:
    """The terms on the right of a formula, without the constant."""
    terms = []
    for part in _summands(term):
        removed = part.operands[-1] if part.operation in ("-", "negative") else None
        if part == Term("number", value=0) or removed == Term("number", value=1):
            raise SelcoreError(
                "Each unit always has its own constant, so leave '0' or '- 1' out of the formula."
            )
        if part.operation == "-":
            raise SelcoreError(
                f"In a formula, the '-' of {quoted(part.text)} could subtract a term or remove it. "
                "Write I(a - b) for a difference, and leave out what the model should not have."
            )
        if part != Term("number", value=1):
            terms.append(part)
    return terms


def _summands(term: Term) -> list[Term]:
    if term.operation == "+" or (term.operation == "()" and term.operands[0].operation == "+"):
        return [part for operand in term.operands for part in _summands(operand)]
    return [term]


def _crosses(term: Term) -> bool:
    """Whether this is an interaction. A product with a number only rescales."""
    if term.operation == "()":
        return _crosses(term.operands[0])
    if term.operation == "*" and any(_is_scaled(side) for side in term.operands):
        return False
    return term.operation in ("*", ":") and all(side.reads for side in term.operands)


def _is_scaled(term: Term) -> bool:
    return term.operation == "/" or (term.operation == "*" and not _crosses(term))


def _refuse_ambiguous(term: Term, whole: Term | None = None) -> None:
    """Outside a function, `a*b/c` and `(a + b)^2` are arithmetic to some readers and crossing to others."""
    whole = whole or term
    crossing = term.operation == "*" and all(side.reads for side in term.operands)
    if crossing or (term.operation == "^" and len(_summands(term.operands[0])) > 1):
        raise SelcoreError(
            f"{quoted(whole.text)} could be arithmetic or an interaction with its main effects. Write "
            f"{quoted(f'I({whole.text})')} for arithmetic, or name each covariate, with a:b for a product."
        )
    if term.operation in ("+", "-", "*", "/", "^", "negative", "()"):
        for operand in term.operands:
            _refuse_ambiguous(operand, whole)
