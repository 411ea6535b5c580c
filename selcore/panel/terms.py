"""Terms such as `lag(diff(log(gdp)), 2)`. They are parsed, never evaluated as code."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

from selcore.errors import SelcoreError
from selcore.limits import MAX_LAG, MAX_TERM_DEPTH
from selcore.wording import quoted, suggestion

_TRANSFORMS = ("log", "diff", "square")
_CALL = re.compile(r"([A-Za-z_]\w*)\s*\((.*)\)", re.DOTALL)
_GRAMMAR = "A term is a column's name, or log(term), diff(term), square(term), lag(term) or lag(term, n)."


@dataclass(frozen=True)
class Term:
    """A column, the transforms applied to it, and a lag.

    A lag commutes with every transform, so all lags are summed into one. Terms that mean the same,
    such as `lag(log(a))` and `log(lag(a))`, are therefore equal.

    Attributes:
        column: the name of the base column.
        transforms: "log", "diff" or "square", innermost first.
        lag: the number of periods by which the whole is lagged.
    """

    column: str
    transforms: tuple[str, ...] = ()
    lag: int = 0

    @property
    def text(self) -> str:
        """The canonical spelling, with the lag outermost."""
        text = self.column
        for transform in self.transforms:
            text = f"{transform}({text})"
        if self.lag == 0:
            return text
        return f"lag({text})" if self.lag == 1 else f"lag({text}, {self.lag})"

    @property
    def reach(self) -> range:
        """How many periods back lie the values of the column that this term is made from."""
        return range(self.lag, self.lag + self.transforms.count("diff") + 1)

    def lagged(self, periods: int = 1) -> "Term":
        """This term, `periods` periods earlier."""
        return replace(self, lag=self.lag + periods)

    def lag_of(self, other: "Term") -> int | None:
        """The n ≥ 1 for which this term is `lag(other, n)`, or None if there is none."""
        same_series = (self.column, self.transforms) == (other.column, other.transforms)
        return self.lag - other.lag if same_series and self.lag > other.lag else None

    def __str__(self) -> str:
        return self.text


def parse_term(text: str, columns: Iterable[Hashable]) -> Term:
    """Parse a term over these columns. At every level, a column's exact name wins over a function."""
    if not isinstance(text, str):
        raise SelcoreError(f"A term must be text, not {quoted(text)}. {_GRAMMAR}")
    names = [str(column) for column in columns]
    transforms: list[str] = []
    lag = 0
    rest = text
    for _ in range(MAX_TERM_DEPTH + 1):
        column = _named_column(rest, names)
        if column is not None:
            return Term(column, tuple(reversed(transforms)), lag)
        call = _CALL.fullmatch(rest.strip())
        if call is None or call[1].lower() not in (*_TRANSFORMS, "lag"):
            raise _unknown_column(rest.strip(), text, names)
        function, rest = call[1].lower(), call[2]
        if function == "lag":
            rest, periods = _lag_arguments(rest, text, names)
            lag += periods
        else:
            transforms.append(function)
    raise SelcoreError(
        f"The term {quoted(text)} nests more than {MAX_TERM_DEPTH} functions. "
        "Compute it as a column of the table instead."
    )


def _named_column(text: str, names: list[str]) -> str | None:
    if text in names:
        return text
    bare = text.strip()
    if bare in names:
        return bare
    padded = [name for name in names if name.strip() == bare]
    return padded[0] if len(padded) == 1 else None


def _lag_arguments(arguments: str, whole: str, names: list[str]) -> tuple[str, int]:
    inner, comma, count = arguments.rpartition(",")
    count = count.strip()
    if not comma or _named_column(arguments, names) is not None:
        return arguments, 1
    if re.fullmatch(r"[0-9]{1,9}", count) and 1 <= int(count) <= MAX_LAG:
        return inner, int(count)
    if re.fullmatch(r"[-+.0-9]*", count) or _named_column(inner, names) is not None:
        raise SelcoreError(
            f"In the term {quoted(whole)}, the lag must be a whole number from 1 to {MAX_LAG:,}, "
            f"not {quoted(count)}."
        )
    return arguments, 1


def _unknown_column(name: str, whole: str, names: list[str]) -> SelcoreError:
    where = "" if name == whole.strip() else f", which the term {quoted(whole)} uses"
    grammar = f" {_GRAMMAR}" if not name or re.search(r"[()*+^/]", name) else ""
    return SelcoreError(f"There is no column {quoted(name)}{where}. {suggestion(name, names)}{grammar}")
