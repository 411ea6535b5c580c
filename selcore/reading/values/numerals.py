"""Numbers as people write them: either decimal mark, thousands separators, signs and flags."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from selcore._arrays import BoolArray, FloatArray, IntArray

_MISSING_WORDS = (
    *("na", "n/a", "n.a.", "n.a", "n. a.", "n.d.", "n/d", "nan", "null", "none", "missing", "<na>", "#n/a"),
    *("no data", "nodata", "no value", "not available", "not applicable", "not reported", "unavailable"),
    *("data not available", "n/av", "n.av.", "#n/a n/a", "@na", "suppressed", "confidential", "withheld"),
    *("k.a.", "k. a.", "n.v.", "s/d", "s.d.", "sin datos", "sem dados", "non disponible", "keine daten"),
)
_SPREADSHEET_ERRORS = ("#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?", "#nv", "#n/d")
# The US statistical agencies bracket the reason why a value is withheld.
_WITHHELD = ("(na)", "(d)", "(l)", "(nm)", "(s)", "(x)", "[x]", "[c]", "[z]")
_MISSING_SIGNS = (
    "",
    ".",
    "..",
    "...",
    "…",
    ":",
    "-",
    "--",
    "---",
    "–",
    "—",
    "?",
    "*",
    "**",
    "***",
    "_",
    "....",
)
MISSING_MARKS = frozenset(_MISSING_WORDS + _SPREADSHEET_ERRORS + _WITHHELD + _MISSING_SIGNS)

# Eurostat's flags, less `k` and `m`, which could as well mean thousands and millions.
_FLAGS = r"(?:[bcdefinprsuz]{1,4}|[bcdefinprsuz]{0,4}@[A-Z])"
_MISSING_WITH_FLAG = rf"^(?:(?::|\.\.\.?)\s*(?:m|{_FLAGS}|\(\w\))|\(\w\)\s*(?::|\.\.)|\.[a-zA-Z])$"
_SPACE = r"[ \x{a0}\x{202f}\x{2009}]"
_BRACKETED = r"(?:[(\[](?:[a-jln-zA-JLN-Z]{1,4}(?:,\s?[a-zA-Z])*|\d\d?)[)\]]|[*†‡]+)"
_RAISED = "[⁰¹²³⁴-⁹⁽⁾ᵃ-ᶻʰ-ʸ]"
_SUFFIX = rf"(?:{_SPACE}*(?:[%€$£¥]|\({_FLAGS}\)|{_BRACKETED}|{_RAISED})|{_SPACE}+(?:{_FLAGS}|\d\)))+$"
# Beside a number with decimals a letter is a flag, whereas 12E and E12 may be ids.
_LETTER = r"[ac-finprsuzAC-FINPRSUZ]"
_LETTER_BESIDE = rf"^{_LETTER}{_SPACE}+(-?\d+[.,]\d+)$|^(-?\d+[.,]\d+){_SPACE}*{_LETTER}$"
_PREFIX = rf"^{_BRACKETED}{_SPACE}*([-−.,\d])"
_CURRENCY = rf"^([-+(]?)(?:US\$|R\$|[€$£¥₹]){_SPACE}*"
_FULL_WIDTH = r"^[-+.,\d\x{ff01}-\x{ff19}]+$"
_EITHER_MARK = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SAMPLE = 2_000
_TRUTHS = (
    "true/false yes/no y/n t/f wahr/falsch ja/nein ja/nee vrai/faux oui/non verdadero/falso verdadeiro/falso "
    "vero/falso sí/no si/no sì/no sim/não sim/nao tak/nie evet/hayır да/нет 是/否"
)


def _number_pattern(decimal: str) -> str:
    group = "," if decimal == "." else r"\."
    other_group = rf"(?:{_SPACE}|['’])"
    # Groups of two before the last group of three are how India writes large numbers.
    whole = (
        rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
        rf"|[1-9]\d{{0,2}}(?:{other_group}\d{{3}})+)"
    )
    return rf"^[-+]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?|(?i:inf|infinity))$"


@dataclass(frozen=True, eq=False)
class Numerals:
    """A column of text, examined for numbers.

    Attributes:
        bare: the text without flags, currency and percent signs; null where the value is missing.
        fits: decimal mark -> (rows,) whether the value is a number when read with that mark.
        stripped: whether any flag or sign was taken off.
    """

    bare: pa.Array
    fits: dict[str, BoolArray]
    stripped: bool = False

    @property
    def present(self) -> BoolArray:
        """(rows,) the values that are not missing."""
        return _mask(self.bare.is_valid())

    def votes(self, decimal: str) -> int:
        """The number of values that only this decimal mark explains."""
        return int((self.fits[decimal] & ~self.fits["," if decimal == "." else "."]).sum())

    def first_ambiguous(self) -> int | None:
        """The row of the first value such as 1,234, which each mark reads differently."""
        rows = np.flatnonzero(_matches(self.bare, _EITHER_MARK))
        return int(rows[0]) if len(rows) else None

    def has_leading_zero(self) -> bool:
        """Whether any value starts as 007 does."""
        return bool(_matches(self.bare.filter(pc.starts_with(self.bare, "0")), r"^0\d").any())

    def integers(self) -> IntArray | None:
        """(rows,) the values, if each is written as a plain integer that 64 bits can hold."""
        # Arrow is slow to fail on a whole column, and most columns fail at once.
        try:
            pc.cast(self.bare[:100], pa.int64())
            whole = pc.cast(self.bare, pa.int64())
        except pa.ArrowInvalid:
            return None
        return None if whole.null_count else whole.to_numpy(zero_copy_only=False, writable=True)

    def misfits(self, decimal: str) -> BoolArray:
        """(rows,) the values that are neither missing nor a number with this decimal mark."""
        return self.present & ~self.fits[decimal]

    def values(self, decimal: str) -> FloatArray:
        """(rows,) the nearest floats, with NaN for what is missing or no number."""
        text = pc.if_else(self.fits[decimal], self.bare, None)
        if decimal == ",":
            text = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
        try:
            numbers = pc.cast(text, pa.float64())
        except pa.ArrowInvalid:
            numbers = pc.cast(pc.replace_substring_regex(text, rf"{_SPACE}|[,'’]", ""), pa.float64())
        return numbers.to_numpy(zero_copy_only=False, writable=True)


def examine(column: pd.Series) -> Numerals:
    """Find which values of a text column are missing, and which are numbers under each decimal mark."""
    text = pc.utf8_trim_whitespace(as_arrow(column))
    missing = pc.is_in(pc.utf8_lower(text), pa.array(sorted(MISSING_MARKS), text.type))
    bare = pc.if_else(missing, None, text)
    fits = _fits(bare)
    odd = _mask(bare.is_valid()) & ~fits["."] & ~fits[","]
    if not odd.any():
        return Numerals(bare, fits)
    # The slower patterns see only the values that are not plain numbers already.
    decorated = bare.filter(odd)
    cleaned = pc.if_else(_matches(decorated, _FULL_WIDTH), pc.utf8_normalize(decorated, "NFKC"), decorated)
    cleaned = pc.replace_substring_regex(cleaned, _PREFIX, r"\1")
    cleaned = pc.replace_substring_regex(cleaned, r"^[−–]", "-")
    cleaned = pc.replace_substring_regex(cleaned, _LETTER_BESIDE, r"\1\2")
    cleaned = pc.replace_substring_regex(cleaned, _CURRENCY, r"\1")
    cleaned = pc.replace_substring_regex(cleaned, rf"([\d.,)]){_SUFFIX}", r"\1")
    cleaned = pc.replace_substring_regex(cleaned, r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2")
    cleaned = pc.if_else(_matches(decorated, _MISSING_WITH_FLAG), None, cleaned)
    cleaned_fits = _fits(cleaned)
    for decimal, mask in cleaned_fits.items():
        fits[decimal][odd] = mask
    stripped = (cleaned_fits["."] | cleaned_fits[","]) & _matches(
        decorated, f".{_SUFFIX}|{_CURRENCY}|{_PREFIX}|{_LETTER_BESIDE}"
    )
    return Numerals(pc.replace_with_mask(bare, odd, cleaned), fits, bool(stripped.any()))


def as_truths(column: pd.Series) -> FloatArray | None:
    """(rows,) 1, 0 or NaN, if a text column holds nothing but true and false, or yes and no."""
    codes, labels = pd.array(
        pc.utf8_lower(pc.utf8_trim_whitespace(as_arrow(column))), dtype="str"
    ).factorize()
    if len(labels) > 12:
        return None
    words = set(labels) - MISSING_MARKS - {"0", "1"}
    for yes, no in (pair.split("/") for pair in _TRUTHS.split()):
        # A lone F or N may be a sex or a region.
        if words and words <= {yes, no} and (len(words) == 2 or min(map(len, words)) > 2):
            meanings = {yes: 1.0, "1": 1.0, no: 0.0, "0": 0.0}
            return np.array([*(meanings.get(label, np.nan) for label in labels), np.nan])[codes]
    return None


def as_arrow(column: pd.Series) -> pa.Array:
    """A column as one Arrow array of text, with null for what is missing."""
    if column.dtype == object:
        column = column.map(str, na_action="ignore")
    array = pa.array(column.astype("str"), pa.large_string(), from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _fits(text: pa.Array) -> dict[str, BoolArray]:
    return {".": _fits_a_point(text), ",": _matches(text, _number_pattern(","))}


def _fits_a_point(text: pa.Array) -> BoolArray:
    # A long column is mostly plain numbers throughout, and Arrow reads those faster than it matches them.
    if len(text) > _SAMPLE:
        with suppress(pa.ArrowInvalid):
            pc.cast(text[:: len(text) // _SAMPLE], pa.float64())
            return _mask(pc.invert(pc.is_nan(pc.cast(text, pa.float64()))))
    return _matches(text, _number_pattern("."))


def _matches(text: pa.Array, pattern: str) -> BoolArray:
    return _mask(pc.match_substring_regex(text, pattern))


def _mask(flags: pa.Array) -> BoolArray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False, writable=True)
