"""Time written as text: years, quarters, months, weeks and dates."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd

from selcore.errors import SelcoreError
from selcore.wording import quoted

# English, then German, French, Spanish, Portuguese, Italian and Dutch where they differ.
_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_GAP = r"[-\s_/.:,]*"
_YEAR = r"(?P<year>[12]\d{3})"
_CLOCK = re.compile(
    r"[t\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.(\d+))?)?\s*(am|pm)?\s*(?:z|utc|gmt|[-+]\d\d:?\d\d)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
_LAST_SHORT_YEAR_OF_THIS_CENTURY = 40
_LONGEST_LABEL = 60


class AmbiguousDatesError(SelcoreError):
    """The dates read as well with the day first as with the month first."""


def parse_times(labels: Sequence[str], *, dayfirst: bool | None = None) -> pd.Index | None:
    """The times that these labels spell, or None unless one spelling explains them all.

    Years and plain numbers become numbers, quarters and months Periods, weeks and dates Timestamps.
    A half-year becomes 2001.0 or 2001.5, and a span such as 2001/02 its first year.
    """
    if len(labels) == 0 or any(len(label) > _LONGEST_LABEL for label in labels):
        return None
    texts = [_folded(label) for label in labels]
    spellings: tuple[Callable[[list[str]], pd.Index], ...] = (
        _years,
        _spans,
        _quarters,
        _half_years,
        _months,
        _weeks,
        _numbers,
        lambda texts: _dates(texts, dayfirst),
    )
    for spelling in spellings:
        try:
            return spelling(texts)
        except AmbiguousDatesError:
            raise
        except (ValueError, KeyError, OverflowError):
            continue
    return None


def is_time(label: str) -> bool:
    """Whether one label spells a time or a number."""
    return any(parse_times([label], dayfirst=dayfirst) is not None for dayfirst in (False, True))


def parse_numbered(labels: Sequence[str]) -> pd.Index | None:
    """The numbers in labels such as `wave 1` and `wave 2`, or None if they differ in anything else."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})(\D*)", _folded(label)) for label in labels]
    matches = [match for match in found if match]
    if len(matches) < len(labels) or len({(match[1], match[3]) for match in matches}) != 1:
        return None
    return pd.Index([int(match[2]) for match in matches])


def _folded(label: str) -> str:
    text = label if label.isascii() else unicodedata.normalize("NFKD", re.sub("[–—−]", "-", label))
    text = "".join(character for character in text if not unicodedata.combining(character))
    # The World Bank's DataBank repeats each period as a code: 1996 [YR1996].
    return re.sub(r"\[yr\w+\]$", "", text.strip().lower()).strip()


def _match(text: str, *patterns: str) -> re.Match[str]:
    for pattern in patterns:
        if match := re.fullmatch(pattern, text, re.ASCII):
            return match
    raise ValueError(text)


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (2000 if year <= _LAST_SHORT_YEAR_OF_THIS_CENTURY else 1900)
    return year


def _years(texts: list[str]) -> pd.Index:
    pattern = rf"(?:y|yr|fy|year|x)?[\s_]?{_YEAR}(?:\.0+|\s*\*+|\s*\([a-z]\))?"
    return pd.Index([int(_match(text, pattern)["year"]) for text in texts])


def _spans(texts: list[str]) -> pd.Index:
    matches = [_match(text, rf"(?:fy\s?)?{_YEAR}\s?[-/]\s?(?P<end>\d\d|\d{{4}})") for text in texts]
    short = [match for match in matches if len(match["end"]) == 2]
    lengths = {(int(match["end"]) - int(match["year"])) % 100 for match in short}
    # 2001-02 is February, unless every label ends the same few years after it starts.
    if short and (len(lengths) > 1 or max(lengths) > 10 or len(set(texts)) == 1):
        raise ValueError(texts[0])
    return pd.Index([int(match["year"]) for match in matches])


def _year_and_part(texts: list[str], *patterns: str) -> tuple[np.ndarray, np.ndarray]:
    matches = [_match(text, *patterns) for text in texts]
    parts = [int(match["part"]) if match["part"].isdigit() else _MONTHS[match["part"]] for match in matches]
    return np.array([_full_year(match["year"]) for match in matches]), np.array(parts)


def _quarters(texts: list[str]) -> pd.Index:
    letter = r"(?:q|t|k|qtr|quarter)"
    years, quarters = _year_and_part(
        texts,
        rf"{_YEAR}{_GAP}{letter}\s?0?(?P<part>[1-4])",
        rf"{letter}\s?(?P<part>[1-4]){_GAP}{_YEAR}",
        rf"(?P<part>[1-4]){letter}{_GAP}(?P<year>\d{{4}}|\d\d)",
    )
    return pd.PeriodIndex.from_ordinals(4 * (years - 1970) + quarters - 1, freq="Q")


def _half_years(texts: list[str]) -> pd.Index:
    years, halves = _year_and_part(
        texts, rf"{_YEAR}{_GAP}[sh](?P<part>[12])", rf"[sh](?P<part>[12]){_GAP}{_YEAR}"
    )
    return pd.Index(years + (halves - 1) / 2)


def _months(texts: list[str]) -> pd.Index:
    month = r"(?P<part>0?[1-9]|1[0-2])"
    years, months = _year_and_part(
        texts,
        rf"{_YEAR}(?:{_GAP}m|[-/_:]){month}",
        rf"m?{month}[-/\s]{_YEAR}",
        rf"(?P<part>0[1-9]|1[0-2])\.{_YEAR}",
        rf"{_YEAR}{_GAP}(?P<part>[a-z]+)\.?",
        rf"(?P<part>[a-z]+){_GAP}(?P<year>\d{{4}}|\d\d)",
    )
    return pd.PeriodIndex.from_ordinals(12 * (years - 1970) + months - 1, freq="M")


def _weeks(texts: list[str]) -> pd.Index:
    years, weeks = _year_and_part(texts, rf"{_YEAR}{_GAP}w(?P<part>\d\d?)")
    return pd.DatetimeIndex([datetime.fromisocalendar(*week, 1) for week in zip(years, weeks, strict=True)])


def _numbers(texts: list[str]) -> pd.Index:
    for text in texts:
        _match(text, r"[-+]?\d{1,15}(?:[.,]\d*)?")
    values = np.array([float(text.replace(",", ".")) for text in texts])
    return pd.Index(values.astype(np.int64) if (values == np.round(values)).all() else values)


def _dates(texts: list[str], dayfirst: bool | None) -> pd.Index:
    readings = []
    for order in (True, False) if dayfirst is None else (dayfirst,):
        with suppress(ValueError):
            readings.append([_date(text, order) for text in texts])
    if not readings:
        raise ValueError(texts[0])
    for text, one, other in zip(texts, readings[0], readings[-1], strict=True):
        if one != other:
            raise AmbiguousDatesError(
                f"The date {quoted(text)} could be {one:%d %B %Y} or {other:%d %B %Y}. Read the data with "
                "dayfirst=True if the day comes first, or dayfirst=False if the month does."
            )
    return pd.DatetimeIndex(readings[0])


def _date(text: str, dayfirst: bool) -> datetime:
    hour = minute = second = microsecond = 0
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
        hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
        microsecond = int((clock[4] or "").ljust(6, "0")[:6])
        if clock[5]:
            hour = hour % 12 + 12 * (clock[5] == "pm")
    day, year = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
    first, then = ("day", "month") if dayfirst else ("month", "day")
    match = _match(
        _WEEKDAY.sub("", text),
        rf"{_YEAR}[-/.\s]+(?P<month>\d\d?|[a-z]+)[-/.\s]+{day}",
        rf"(?P<{first}>\d\d?)[-/.\s]+(?P<{then}>\d\d?)[-/.\s]+{year}",
        rf"{day}{_GAP}(?P<month>[a-z]+){_GAP}{year}",
        rf"(?P<month>[a-z]+){_GAP}{day}[-/\s,]+{year}",
        rf"{_YEAR}年(?P<month>\d\d?)月(?P<day>\d\d?)日",
    )
    month = int(match["month"]) if match["month"].isdigit() else _MONTHS[match["month"]]
    return datetime(_full_year(match["year"]), month, int(match["day"]), hour, minute, second, microsecond)
