"""A term, such as `lag(log(price/cpi), 2)`, as a tree: what it reads, and when two mean the same."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

FUNCTIONS = ("log", "sqrt", "exp", "asinh", "square", "diff")
OPERATORS = ("+", "-", "*", "/", "^", ":")


@dataclass(frozen=True)
class Term:
    """An operation on other terms.

    Attributes:
        operation: one of FUNCTIONS or OPERATORS, or "negative"; "column" or "number", which have only a
            `value`; "lag", by `value` periods, which is negative for a lead; "C", which marks categories;
            "level", the dummy for the category `value`; "I" or "()", which only enclose.
        text: as the user wrote it.
    """

    operation: str
    operands: tuple["Term", ...] = ()
    value: Any = None
    text: str = field(default="", compare=False)

    def normal(self, lag: int = 0) -> "Term":
        """The term `lag` periods earlier, in a form in which `lag(log(a))` equals `ln(L.a)`.

        A lag commutes with every operation, so each column is put under one lag, and no other is left.
        """
        if self.operation == "column":
            return Term("lag", (self,), lag, self.text)
        if self.operation in ("lag", "I", "()"):
            return self.operands[0].normal(lag + (self.value or 0))
        operands = tuple(operand.normal(lag) for operand in self.operands)
        if self.operation == "^" and operands[1] == Term("number", value=2):
            return Term("square", operands[:1], text=self.text)
        if self.operation in ("*", ":", "+"):
            operation = "+" if self.operation == "+" else "*"
            return Term(operation, tuple(sorted(operands, key=Term._order)), text=self.text)
        return replace(self, operands=operands)

    @property
    def reads(self) -> tuple[tuple[str, int], ...]:
        """Each (column, periods back) that the term is made from, in the order written."""
        if self.operation == "column":
            return ((self.value, 0),)
        shifts = (self.value,) if self.operation == "lag" else (0, 1) if self.operation == "diff" else (0,)
        inner = [read for operand in self.operands for read in operand.reads]
        return tuple(dict.fromkeys((column, back + shift) for column, back in inner for shift in shifts))

    @property
    def columns(self) -> dict[str, int]:
        """Column -> how many periods back lies the newest of its values that the term reads."""
        newest: dict[str, int] = {}
        for column, back in self.reads:
            newest[column] = min(back, newest.get(column, back))
        return newest

    @property
    def lag(self) -> int:
        """How many periods back lies the newest value that the term reads."""
        return min((back for _, back in self.reads), default=0)

    def lag_of(self, other: "Term") -> int | None:
        """The n for which this term is `other` n periods earlier, or None if there is none."""
        periods = self.lag - other.lag
        return periods if self.normal() == other.normal(periods) else None

    def _order(self) -> tuple[Any, ...]:
        value = self.value if self.operation == "lag" else str(self.value)
        return self.operation, value, [operand._order() for operand in self.operands]


class TermName(str):
    """A term's text, which remembers how it was read.

    Only the table can say whether `a-b` is a column or a difference. Estimation sees names and no table.
    """

    term: Term

    @classmethod
    def of(cls, text: str, term: Term) -> "TermName":
        name = cls(text)
        name.term = term
        return name


def needs_table(text: str) -> bool:
    """Whether only the table can say what the text means, or for how many covariates it stands."""
    return not isinstance(text, TermName) and bool(re.search(r"[-+*/^:.\[`]|\b[Cc]\s*\(", text))
