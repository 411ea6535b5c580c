"""Checks on the options that users pass."""

from collections.abc import Sequence
from numbers import Integral, Real

from selcore.errors import SelcoreError


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, if it is one within the limits."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise SelcoreError(f"{name} must be a whole number {allowed}, not {value!r}.")


def number_between(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float, if it lies strictly between the limits."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    raise SelcoreError(f"{name} must be a number above {low:g} and below {high:g}, not {value!r}.")


def number_from_to(name: str, value: object, least: float, most: float) -> None:
    """Refuse a value that is not a number within the limits, which are allowed."""
    if not (isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most):
        raise SelcoreError(f"{name} must be a number from {least:,} to {most:,}, not {value!r}.")


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise SelcoreError(f"{name} must be {alternatives(choices)}, not {value!r}.")


def alternatives(choices: Sequence[str]) -> str:
    """Such as "'a', 'b' or 'c'"."""
    return f"{', '.join(map(repr, choices[:-1]))} or {choices[-1]!r}"
