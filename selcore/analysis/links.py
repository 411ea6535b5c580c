"""The analysis of a built-in example as query parameters: its name, and each setting that was changed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from selcore.analysis.examples import find_example
from selcore.analysis.settings import Settings
from selcore.analysis.settings_file import check_settings
from selcore.errors import SelcoreError
from selcore.wording import quoted

_LISTS = ("x", "common", "endogenous", "instruments", "unit")
_WORDS = ("y", "time", "criterion", "estimator", "cov", "weight", "conditioning")


def to_query(settings: Settings) -> dict[str, list[str]]:
    """The parameters that restore these settings. There are none for data that a link cannot carry."""
    if settings.example is None:
        return {}
    defaults = find_example(settings.example).settings
    query = {"example": [settings.example]}
    for name, value in vars(settings).items():
        if value == getattr(defaults, name) or value in (None, ()):
            continue
        if name in _LISTS:
            query[name] = [value] if isinstance(value, str) else list(value)
        else:
            query[name] = [value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))]
    return query


def from_query(query: Mapping[str, Sequence[str]]) -> Settings | None:
    """The settings in a link, or None if it names no example. Other parameters are passed over."""
    if "example" not in query:
        return None
    names = [field.name for field in fields(Settings) if field.name != "example"]
    changes = {name: _value(name, query[name]) for name in names if name in query}
    settings = replace(find_example(query["example"][-1]).settings, **changes)
    if not (isinstance(settings.pair, tuple) and all(type(group) is int for group in settings.pair)):
        raise SelcoreError("Its pair must name two groups, such as [1,2].")
    if not isinstance(settings.reading, dict):
        raise SelcoreError("Its reading options cannot be read.")
    check_settings(settings)
    return settings


def _value(name: str, texts: Sequence[str]) -> Any:
    if name in _LISTS:
        return texts[0] if name == "unit" and len(texts) == 1 else tuple(texts)
    if name in _WORDS or (name, texts[-1]) == ("k", "auto"):
        return texts[-1]
    try:
        value = json.loads(texts[-1])
    except (ValueError, RecursionError):
        raise SelcoreError(f"Its {name} is {quoted(texts[-1])}, which cannot be read.") from None
    return tuple(value) if isinstance(value, list) else value
