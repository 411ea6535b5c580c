"""From text to a Term. Text is parsed, never evaluated as code."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace

from selcore.errors import SelcoreError
from selcore.limits import MAX_LAG, MAX_TERM_DEPTH
from selcore.panel.terms import FUNCTIONS, Term
from selcore.wording import quoted, suggestion

_GRAMMAR = (
    "A term is made of columns, numbers, + - * / ^, a:b, and log, sqrt, exp, asinh, square, diff, lag, lead, "
    "C or I of a term, such as lag(log(price/cpi), 2)."
)
_CALLS = {name: name for name in (*FUNCTIONS, "lag", "lead")} | {
    "ln": "log",
    "arcsinh": "asinh",
    "c": "C",
    "i": "I",
}
_MOST_OPERANDS = 100

_SPACE = re.compile(r"\s*")
_CALL = re.compile(r"(?:np\.)?([A-Za-z_]\w*)\s*\(")
_STATA_PREFIX = re.compile(r"((?:[LDF][0-9]{0,4})+)\.(?=[^\s.])", re.IGNORECASE)
_BOUNDARY = r"(?=\s*(?:[-+*/^:,)\[~|]|\Z))"
_AT_BOUNDARY = re.compile(_BOUNDARY)
_NUMBER = re.compile(rf"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?{_BOUNDARY}")
_BACKTICKS = re.compile(r"`((?:[^`]|``)*)`")
_LEVEL = re.compile(rf"\[(?:{_BACKTICKS.pattern}|([^\]]*))\]")
_WORD = re.compile(r"[^-+*/^:,()\[~|]*")
_COUNT = re.compile(r"[^)]*")


def parse_term(text: str, columns: Iterable[Hashable] | None) -> Term:
    """Parse a term over these columns. At every level, a column's exact name wins over any other reading.

    With None for the columns, any stretch of text that holds no operator is taken for one.
    """
    if not isinstance(text, str):
        raise SelcoreError(f"A term must be text, not {quoted(text)}. {_GRAMMAR}")
    parser = Parser(text, columns)
    term = parser.expression()
    parser.finish()
    if not term.reads:
        raise parser.no_column(text.strip())
    return term


def level_text(level: str) -> str:
    """What follows a categorical term to name the dummy for one level."""
    return f"[`{level.replace('`', '``')}`]" if "]" in level or "`" in level else f"[{level}]"


def with_level(term: Term, level: str) -> Term:
    """The dummy for one level. Lags and differences are those of the dummy."""
    if term.operation in ("lag", "diff", "()"):
        return replace(term, operands=(with_level(term.operands[0], level),))
    return Term("level", term.operands if term.operation == "C" else (term,), level, term.text)


class Parser:
    """Recursive descent. From loosest to tightest: + and -, * and /, `:`, a sign, ^."""

    def __init__(self, text: str, columns: Iterable[Hashable] | None, what: str = "the term") -> None:
        self._what = what
        self._text, self._at, self._open, self._depth, self._operands = text, 0, 0, 0, 0
        self._guess = columns is None
        self._names = [str(column) for column in (() if columns is None else columns)]
        bare = Counter(name.strip() for name in self._names)
        spellings = {name.strip(): name for name in self._names if bare[name.strip()] == 1}
        spellings |= {name: name for name in self._names}
        self._spellings = {key: name for key, name in spellings.items() if key.strip() and key in text}
        self._longest_first = sorted(self._spellings, key=len, reverse=True)

    def expression(self) -> Term:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._interaction))

    def take(self, *signs: str) -> str | None:
        """Pass the first of these signs that comes next, if one does."""
        start = self._after_space()
        for sign in signs:
            if self._text.startswith(sign, start):
                self._at = start + len(sign)
                return sign
        return None

    def finish(self) -> None:
        """Refuse any text that is left."""
        if rest := self._text[self._at :].strip():
            raise self._malformed(f"{quoted(rest)} cannot follow {quoted(self._text[: self._at].strip())}")

    def no_column(self, name: str) -> SelcoreError:
        whole = self._text.strip()
        # A misspelt name may itself hold brackets or signs.
        if name and name != whole and (close := suggestion(whole, self._names)).startswith("Did"):
            resembled = [column for column in self._names if quoted(column) in close]
            if any(name in column and not _WORD.fullmatch(column) for column in resembled):
                return SelcoreError(f"There is no column {quoted(whole)}. {close}")
        where = "" if name == whole else f", which {self._what} {quoted(whole)} uses"
        grammar = f" {_GRAMMAR}" if not name or "(" in name else ""
        return SelcoreError(
            f"There is no column {quoted(name)}{where}. {suggestion(name, self._names)}{grammar}"
        )

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], Term]) -> Term:
        start, term = self._at, operand()
        while sign := self.take(*signs):
            term = self._made(start, sign, (term, operand()))
            if sign == "/" and term.operands[1].operation == ":":
                raise self._malformed(f"{quoted(term.text)} can be read in two ways, so it needs brackets")
        return term

    def _interaction(self) -> Term:
        return self._chain((":",), self._signed)

    def _signed(self) -> Term:
        self._operands += 1
        if self._operands > _MOST_OPERANDS:
            raise self._too_large(f"has more than {_MOST_OPERANDS} parts")
        start = self._at
        if self._name_ahead() is None and self.take("-", "−"):
            return self._made(start, "negative", (self._signed(),))
        term = self._atom()
        if level := _LEVEL.match(self._text, self._at):
            self._at = level.end()
            label = level[2] if level[1] is None else level[1].replace("``", "`")
            term = replace(with_level(term, label), text=self._since(start))
        return self._made(start, "^", (term, self._signed())) if self.take("^", "**") else term

    def _atom(self) -> Term:
        start = self._at
        if found := self._name_ahead():
            name, self._at = found
            return self._made(start, "column", value=name)
        self._at = self._after_space()
        if self.take("("):
            return self._call(start, "()")
        if (call := _CALL.match(self._text, self._at)) and call[1].lower() in _CALLS:
            self._at = call.end()
            return self._call(start, _CALLS[call[1].lower()])
        if prefix := self._match(_STATA_PREFIX):
            return self._prefixed(start, prefix[1].upper())
        if number := self._match(_NUMBER):
            return self._made(start, "number", value=float(number[0]))
        if ticked := self._match(_BACKTICKS):
            name = ticked[1].replace("``", "`")
            known = self._guess or name in self._names
        else:
            name = self._unknown_name()
            known = self._guess and bool(name)
        if not known:
            raise self.no_column(name)
        return self._made(start, "column", value=name)

    def _name_ahead(self) -> tuple[str, int] | None:
        """The longest column name that stands whole at this place, and where it ends."""
        if self._text in self._names:
            return self._text, len(self._text)
        for spelling in self._longest_first:
            for start in (self._at, self._after_space()):
                end = start + len(spelling)
                whole = self._text.startswith(spelling, start) and bool(_AT_BOUNDARY.match(self._text, end))
                # Of the columns "a" and "a ", `a + b` means the first.
                if whole and spelling != spelling.strip() and spelling.strip() in self._spellings:
                    whole = start == self._at and self._text[end : end + 1] in "),"
                # A name with an odd bracket must not take one that belongs to a function.
                if whole and (not _unclosed(spelling) or _unclosed(self._text[end:]) == -self._open):
                    return self._spellings[spelling], end
        return None

    def _unknown_name(self) -> str:
        """The text up to the next operator, with any brackets that it opens."""
        start = self._at
        self._match(_WORD)
        if self._text.startswith("(", self._at):
            depth = 0
            for sign in self._text[self._at :]:
                self._at += 1
                depth += _unclosed(sign)
                if depth == 0:
                    break
        return self._since(start)

    def _call(self, start: int, operation: str) -> Term:
        self._descend(1)
        self._open += 1
        operand, periods = self.expression(), None
        if operation in ("lag", "lead"):
            count = self._periods(operation) if self.take(",") else 1
            operation, periods = "lag", count if operation == "lag" else -count
        if not self.take(")"):
            rest = self._text[self._at :].strip()
            raise self._malformed(f"')' should stand before {quoted(rest)}" if rest else "a ')' is missing")
        self._open -= 1
        self._depth -= 1
        return self._made(start, operation, (operand,), periods)

    def _periods(self, what: str) -> int:
        start = self._at
        self._match(_COUNT)
        count = self._since(start)
        if not (re.fullmatch(r"[0-9]{1,9}", count) and 1 <= int(count) <= MAX_LAG):
            raise SelcoreError(
                f"In the term {quoted(self._text)}, the {what} must be a whole number from 1 to {MAX_LAG:,}, "
                f"not {quoted(count)}."
            )
        return int(count)

    def _prefixed(self, start: int, prefix: str) -> Term:
        """Stata's operators, such as L2D.x. A count repeats its operator."""
        counts = Counter[str]()
        for letter, count in re.findall(r"([LDF])([0-9]*)", prefix):
            counts[letter] += int(count or 1)
        if max(counts["L"], counts["F"]) > MAX_LAG:
            raise self._malformed(f"a lag or a lead may be {MAX_LAG:,} periods at most")
        levels = max(counts["D"], 1)
        self._descend(levels)
        term = self._atom()
        self._depth -= levels
        for _ in range(counts["D"]):
            term = Term("diff", (term,), text=f"diff({term.text})")
        return self._made(start, "lag", (term,), counts["L"] - counts["F"])

    def _descend(self, levels: int) -> None:
        self._depth += levels
        if self._depth > MAX_TERM_DEPTH:
            raise self._too_large(f"nests more than {MAX_TERM_DEPTH} functions")

    def _made(
        self, start: int, operation: str, operands: tuple[Term, ...] = (), value: object = None
    ) -> Term:
        return Term(operation, operands, value, self._since(start))

    def _since(self, start: int) -> str:
        return self._text[start : self._at].strip()

    def _after_space(self) -> int:
        space = _SPACE.match(self._text, self._at)
        return space.end() if space else self._at

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return found

    def _malformed(self, fault: str) -> SelcoreError:
        return SelcoreError(f"In {quoted(self._text)}, {fault}. {_GRAMMAR}")

    def _too_large(self, fault: str) -> SelcoreError:
        return SelcoreError(
            f"The term {quoted(self._text)} {fault}. Compute it as a column of the table instead."
        )


def _unclosed(text: str) -> int:
    return text.count("(") - text.count(")")
