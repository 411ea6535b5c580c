"""What an option's declaration holds, and the kinds of value that it can take."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field
from typing import Any, Literal, NamedTuple

from selcore.analysis.unit_labels import UnitLabels


class Kind:
    """A type of value, and its forms in a settings file and a link. This one is plain text."""

    words = "text"
    metavar = "NAME"
    # Whether a flag or a link's parameter is given once for each item.
    repeated = False
    # Whether the value speaks of one table's columns or units, and so means nothing for another table.
    of_the_data = False

    @property
    def choices(self) -> tuple[str, ...] | None:
        """The values other than None, if they can be listed."""
        return None

    def holds(self, value: Any) -> bool:
        """Whether a value read from JSON has the right type. The code that uses it checks its range."""
        return type(value) is str

    def from_json(self, value: Any) -> Any:
        return tuple(value) if type(value) is list else value

    def to_json(self, value: Any) -> Any:
        return value

    def from_text(self, text: str) -> Any:
        """The JSON value that a link's text stands for. Raises ValueError."""
        return text

    def to_text(self, value: Any) -> str:
        return value if isinstance(value, str) else json.dumps(self.to_json(value), separators=(",", ":"))


class _Encoded(Kind):
    """A kind that a link carries as JSON."""

    def from_text(self, text: str) -> Any:
        return json.loads(text)


class Column(Kind):
    metavar, of_the_data = "COLUMN", True


class Term(Column):
    metavar = "TERM"


class Terms(Term):
    words, repeated = "a list of names", True

    def holds(self, value: Any) -> bool:
        return is_list_of(str, value)


class ColumnList(Terms):
    metavar = "COLUMN"


class Columns(Column):
    """One column, as text, or several."""

    words, repeated = "text or a list of names", True

    def holds(self, value: Any) -> bool:
        return type(value) is str or is_list_of(str, value)


@dataclass(frozen=True)
class Choice(Kind):
    """Value -> its label in the dashboard. None may be one of the values."""

    labels: Mapping[Any, str]

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(filter(None, self.labels))


class Switch(_Encoded):
    words = "true or false"

    def holds(self, value: Any) -> bool:
        return type(value) is bool


@dataclass(frozen=True)
class Whole(_Encoded):
    least: int
    most: int | None = None
    words, metavar = "a whole number", "N"

    def holds(self, value: Any) -> bool:
        return type(value) is int


class WholeOrAuto(Whole):
    words, metavar = 'a whole number or "auto"', "N|auto"

    def holds(self, value: Any) -> bool:
        return type(value) is int or value == "auto"

    def from_text(self, text: str) -> Any:
        return text if text == "auto" else int(text)


class Number(_Encoded):
    words, metavar = "a number", "NUMBER"

    def holds(self, value: Any) -> bool:
        return type(value) in (int, float) and abs(value) < 1e300


class Pair(_Encoded):
    words = "a list of two groups"

    def holds(self, value: Any) -> bool:
        return is_list_of(int, value)


class Labels(_Encoded):
    """A column that holds each unit's label, or the `UnitLabels` themselves."""

    words, metavar, of_the_data = "text or an object of unit: label", "COLUMN|FILE.csv", True

    def holds(self, value: Any) -> bool:
        return type(value) is str or (type(value) is dict and is_list_of(str, list(value.values())))

    def from_json(self, value: Any) -> Any:
        return UnitLabels(value) if type(value) is dict else value

    def to_json(self, value: Any) -> Any:
        return dict(value) if isinstance(value, UnitLabels) else value

    def to_text(self, value: Any) -> str:
        return json.dumps(self.to_json(value), separators=(",", ":"))


def is_list_of(kind: type, value: Any) -> bool:
    return type(value) is list and all(type(item) is kind for item in value)


class When(NamedTuple):
    """A condition on the other settings, with the words that follow "applies only"."""

    words: str
    holds: Callable[[Any], object]


@dataclass(frozen=True)
class Option:
    """One option, as every surface sees it. Each callable but `in_words` takes the `Settings`.

    Attributes:
        label, help: for the dashboard; the flag shows the same help.
        section: "model" and "groups" go to `fit`, "tests" to `Fit.test` and its kin, and "report" to exports.
        rare: whether the dashboard keeps it under Advanced.
        applies: where this fails the option has no control, is reset, and its flag is refused.
        offered: the values that go with the other settings, if not all do.
        automatic: what None stands for, in words or as a callable that gives the value.
        in_words: value -> its phrase in the line that describes the model, shown unless it is the default.
        flag: the flag, if it is not the option's name.
        format_1: what a settings file or link means when it lacks the option: a value, or a callable.
    """

    default: Any
    kind: Kind
    label: str
    help: str
    section: Literal["model", "groups", "tests", "report"] = "model"
    rare: bool = False
    applies: When | None = None
    offered: Callable[[Any], Sequence[Any]] | None = None
    automatic: str | Callable[[Any], Any] | None = None
    in_words: Callable[[Any], str] | None = None
    flag: str | None = None
    format_1: Any = field(default_factory=lambda: MISSING)

    def applies_to(self, settings: Any) -> bool:
        return self.applies is None or bool(self.applies.holds(settings))

    def holds(self, value: Any) -> bool:
        return self.default is None if value is None else self.kind.holds(value)

    @property
    def words(self) -> str:
        return self.kind.words + " or null" * (self.default is None)


def option(default: Any, kind: Kind, label: str, help: str, *, positional: bool = False, **more: Any) -> Any:
    """A field of `Settings`. One that format 1 may lack is keyword-only, so it can stand anywhere."""
    declared = Option(default, kind, label, help, **more)
    keyword_only = declared.format_1 is not MISSING and not positional
    return field(default=default, kw_only=keyword_only, metadata={"option": declared})
