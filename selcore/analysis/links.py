"""The analysis of a built-in example as query parameters: its name, and each setting that was changed.

A link leaves defaults out, so `v` says whose defaults it means. One that changes settings and has no `v` is
of format 1. One that only names an example chose nothing, and opens that example as it is today.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from selcore.analysis.examples import find_example
from selcore.analysis.option_kinds import Columns
from selcore.analysis.options import OPTIONS, Settings
from selcore.analysis.settings_file import FORMAT_VERSION, check_settings
from selcore.errors import SelcoreError
from selcore.wording import quoted

_FORMAT_1_EXAMPLES = {
    "gapminder": Settings("lifeExp", ("log(gdpPercap)", "log(pop)"), "country", "year"),
    "grunfeld": Settings("invest", ("value", "capital"), "firm", "year"),
    "three_groups": Settings("y", ("x1", "x2"), "unit", "time", k=3),
    "no_groups": Settings("y", ("x1", "x2"), "unit", "time"),
}


def to_query(settings: Settings) -> dict[str, list[str]]:
    """The parameters that restore these settings. There are none for data that a link cannot carry."""
    if settings.example is None:
        return {}
    defaults = find_example(settings.example).settings
    changed = {
        name: _texts(name, getattr(settings, name))
        for name in OPTIONS
        if getattr(settings, name) != getattr(defaults, name)
    }
    if settings.reading != defaults.reading:
        changed["reading"] = [json.dumps(settings.reading, separators=(",", ":"))]
    return {"example": [settings.example], **changed} | ({"v": [str(FORMAT_VERSION)]} if changed else {})


def from_query(query: Mapping[str, Sequence[str]]) -> Settings | None:
    """The settings in a link, or None if it names no example. Other parameters are passed over."""
    if "example" not in query:
        return None
    example = query["example"][-1]
    base = find_example(example).settings
    changes = {name: _value(name, query[name]) for name in (*OPTIONS, "reading") if name in query}
    if "v" in query and query["v"][-1] != str(FORMAT_VERSION):
        raise SelcoreError("It was made by another version of selcore.")
    if changes and "v" not in query and example in _FORMAT_1_EXAMPLES:
        settings = replace(_FORMAT_1_EXAMPLES[example], **changes, example=example).as_in_format_1(changes)
    else:
        settings = replace(base, **changes)
    check_settings(settings)
    return settings


def _texts(name: str, value: Any) -> list[str]:
    """An empty text undoes what the example sets."""
    if value is None or value == ():
        return [""]
    kind = OPTIONS[name].kind
    return list(value) if kind.repeated and not isinstance(value, str) else [kind.to_text(value)]


def _value(name: str, texts: Sequence[str]) -> Any:
    try:
        if name == "reading":
            if isinstance(reading := json.loads(texts[-1]), dict):
                return reading
            raise ValueError
        declared = OPTIONS[name]
        if list(texts) == [""] and declared.default in (None, ()):
            return declared.default
        several = declared.kind.repeated and not (isinstance(declared.kind, Columns) and len(texts) == 1)
        value = list(texts) if several else declared.kind.from_text(texts[-1])
    except (ValueError, RecursionError):
        raise SelcoreError(f"Its {name} is {quoted(texts[-1])}, which cannot be read.") from None
    if not declared.holds(value):
        raise SelcoreError(f"Its {name} must be {declared.words}, not {quoted(texts[-1])}.")
    return declared.kind.from_json(value)
