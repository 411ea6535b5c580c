"""Which legacy code page a file is in, judged by how much its names read like those of a language.

A panel has a few dozen names and no prose, which is too little for detectors that count letters.
Each reading is charged for every character instead: little for a usual letter of the language, more for a
rare one, and most for what no name holds, such as a pound sign inside a word.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

_USUAL, _RARE, _FOREIGN, _ABSURD = 1.0, 2.0, 3.0, 7.0
# Readings this close to the best are worth a warning, and those within the second are worth offering.
_DOUBTFUL, _POSSIBLE = 1.5, 12.0
_MOST_NAMES = 300
_LONGEST_NAME = 160

# For each language: a charge for how seldom it is met, its usual letters, and its rare ones.
_WESTERN = (
    (0.0, "áéíóúñ", "üºª"),
    (0.0, "éèêçôâà", "îûëïùœ"),
    (0.0, "äöüß", "é"),
    (0.0, "ãáéíóúçêôâõ", "àºª"),
    (0.5, "åäöøæ", "é"),
    (0.5, "àèéìòùíóç", "úïü"),
    (0.5, "ëïé", "èöü"),
    (2.0, "áéíóúöæðþ", "ý"),
)
_CENTRAL = (
    (1.0, "ąćęłńóśźż", ""),
    (1.5, "áčéěířšůýž", "ďňóťú"),
    (1.5, "áčéíľšúýžň", "äďĺóôŕť"),
    (1.5, "áéíóöőúüű", ""),
    (1.5, "ăâîşţ", ""),
    (1.5, "čćđšž", ""),
)
_TURKISH = ((1.0, "çğıöşüİ", "âîû"),)
_BALTIC = ((2.5, "ąčęėįšųūž", ""), (2.5, "āčēģīķļņšūž", ""), (2.5, "äõöüšž", ""))
_LATIN_PAGES = {
    "cp1252": (0.0, _WESTERN),
    "cp1250": (0.0, _CENTRAL),
    "cp1254": (0.0, _TURKISH),
    "cp1257": (0.0, _BALTIC),
    "iso8859_2": (1.0, _CENTRAL),
    "mac_roman": (2.5, _WESTERN),
    "cp850": (2.5, _WESTERN),
}
# For each page: its charge, how Unicode's names of its letters begin, and the usual letters.
_ALPHABET_PAGES = {
    "cp1251": (1.0, "CYRILLIC", "оаеинстрвлкмдпуябьгі"),
    "koi8_r": (3.0, "CYRILLIC", "оаеинстрвлкмдпуябьг"),
    "cp866": (3.0, "CYRILLIC", "оаеинстрвлкмдпуябьг"),
    "cp1253": (2.5, "GREEK", "αοιετσνηυρπκμλςίάέήόδ"),
    "cp1255": (3.0, "HEBREW", "יוהלארתבמשנםקדן"),
    "cp1256": (2.5, "ARABIC", "اليمونرتبةعدسكق"),
    "cp874": (3.0, "THAI", "านรอกเงมยลวดทสตะปบคัีิุ่้"),
}
# For each page: its charge, and the ranges of two-byte codes in which its usual characters lie.
_TWO_BYTE_PAGES = {
    "gb18030": (1.5, ((0xB0A1, 0xD7F9),)),
    "cp932": (1.5, ((0x8140, 0x815B), (0x829F, 0x8396), (0x889F, 0x9872))),
    "cp949": (1.5, ((0xB0A1, 0xC8FE),)),
    "big5": (2.0, ((0xA440, 0xC67E),)),
    "euc_jp": (3.0, ((0xA1A1, 0xA1BC), (0xA4A1, 0xA5F6), (0xB0A1, 0xCFD3))),
}
# Signs that stand beside numbers and between words in any language.
_SIGNS = "\xa0\u3000€£¥§°±²³µ·©®«»–—‘’“”„…†‡•×´№（），、：％"
# Letters in places where their languages do not put them.
_MISPLACED = re.compile(
    r"ñ(?![aeiouáéíóú])|ń[aeiou]|ã(?=[a-df-nprt-z])|õ(?!e)|[ìòù](?=[a-z]{2})|è[aeiou]|[ae]è|[iou]è\b|ăo|\b[ðğ]|"
    r"ç(?![aouãõôûâ])|(?<![aeiou])ë|ř[dlmnr]|[jlr]ć[lmnr]|þ\b|[ςםןךףץة](?=\w)|σ\b|\b[ьыъ]"
)
_WORD_OR_SIGN = re.compile(r"(?:[^\W\d_²³¹¼½¾]|[\u0e31-\u0e4e])+|[^\x00-\x7f]")


@dataclass(frozen=True)
class Guess:
    """The likeliest code pages, the best first, each with a name on which it differs from the best.

    Attributes:
        is_sure: whether the second is far less likely than the first.
    """

    choices: tuple[tuple[str, str], ...]
    is_sure: bool


def guess_code_page(fields: Sequence[bytes]) -> Guess:
    """Judge the code pages by the distinct fields of a file that are not ASCII."""
    sample = [_shortened(field) for field in fields[:: -(-len(fields) // _MOST_NAMES)]]
    judges: dict[str, tuple[float, Callable[[list[str]], float]]] = {}
    for page, (charge, languages) in _LATIN_PAGES.items():
        judges[page] = charge, partial(_latin_cost, languages)
    for page, (charge, script, usual) in _ALPHABET_PAGES.items():
        judges[page] = charge, partial(_alphabet_cost, script, usual)
    for page, (charge, ranges) in _TWO_BYTE_PAGES.items():
        judges[page] = charge, partial(_two_byte_cost, page, ranges)
    readings: dict[tuple[str, ...], tuple[float, str]] = {}
    for page, (charge, judge) in judges.items():
        texts = tuple(field.decode(page, "replace") for field in sample)
        pieces = [piece for text in texts for piece in _pieces(text)]
        cost = charge + judge(pieces) + _FOREIGN * sum(map(_count_stray_signs, texts))
        # Pages that give the same text are one choice, under the commonest of their names.
        known, first = readings.get(texts, (cost, page))
        readings[texts] = min(known, cost), first
    ranked = sorted(readings, key=lambda texts: readings[texts][0])
    best, least = ranked[0], readings[ranked[0]][0]
    rivals = [texts for texts in ranked[1:4] if readings[texts][0] <= least + _POSSIBLE]
    at = next((at for at in range(len(best)) if all(texts[at] != best[at] for texts in rivals)), None)
    choices = []
    for texts in (best, *rivals):
        other = texts if texts is not best else ranked[1]
        shown = at if at is not None else next(at for at in range(len(best)) if other[at] != best[at])
        choices.append((readings[texts][1], texts[shown].strip('" ')))
    reads_badly = least > _FOREIGN * sum(byte > 127 for field in sample for byte in field) + _FOREIGN
    return Guess(tuple(choices), not reads_badly and readings[ranked[1]][0] - least >= _DOUBTFUL)


def _shortened(field: bytes) -> bytes:
    """A long text from a little before its first byte that is not ASCII."""
    start = max(len(field) - len(field.lstrip(bytes(range(128)))) - _LONGEST_NAME // 4, 0)
    return field[start : start + _LONGEST_NAME]


def _pieces(text: str) -> list[str]:
    return [piece for piece in _WORD_OR_SIGN.findall(text) if not piece.isascii()]


def _count_stray_signs(text: str) -> int:
    """Signs that begin a word or stand inside one, as in `£êgowo`, or stand in a row."""
    return len(
        re.findall(r"[£¥§±©®†‡•×¹³¼¾](?=[^\W\d])|(?<=[^\W\d])[£¥§±«„“‘…°²·](?=[^\W\d])|[¡-¿]{2}", text)
    )


def _shape_cost(word: str) -> float:
    """Capitals after small letters, and letters out of place."""
    capitals = sum(
        one.islower() and other.isupper() for one, other in pairwise(word) if not (one + other).isascii()
    )
    lone_small = len(word) > 2 and word[:2].isupper() and word[2:].islower()
    return 4.0 * (capitals + lone_small) + 2.0 * len(_MISPLACED.findall(word.lower()))


def _sign_cost(sign: str) -> float:
    return _RARE if sign in _SIGNS else _ABSURD * (2 if sign == "\ufffd" else 1)


def _latin_cost(languages: Sequence[tuple[float, str, str]], pieces: list[str]) -> float:
    words = [piece for piece in pieces if piece[0].isalpha()]
    cost = sum(_sign_cost(piece) for piece in pieces if not piece[0].isalpha())
    for word in words:
        runs = re.findall(r"[^\x00-\x7f]{3,}|^[^\x00-\x7f]{2}$", word)
        cost += _shape_cost(word) + 1.5 * sum(len(run) - 1 for run in runs)
    totals = [charge for charge, _, _ in languages]
    for word in words:
        letters = [letter if letter == "İ" else letter.lower() for letter in word if not letter.isascii()]
        costs = [
            sum(_USUAL if letter in usual else _RARE if letter in rare else 5.0 for letter in letters)
            for _, usual, rare in languages
        ]
        # A list of countries or firms mixes languages, though a single name does not.
        borrowed = min(own + charge for own, (charge, _, _) in zip(costs, languages, strict=True)) + 1.0
        totals = [total + min(own, borrowed) for total, own in zip(totals, costs, strict=True)]
    return cost + min(totals)


def _alphabet_cost(script: str, usual: str, pieces: list[str]) -> float:
    cost = 0.0
    for piece in pieces:
        own = [letter for letter in piece if unicodedata.name(letter, "").startswith(script)]
        others = [letter for letter in piece if letter not in own and not letter.isascii()]
        cost += sum(_USUAL if letter.lower() in usual else _RARE for letter in own) + sum(
            map(_sign_cost, others)
        )
        cost += _shape_cost(piece) + _ABSURD * (bool(own) and len(own) < len(piece))
        # Names in a script with capitals seldom do without them altogether.
        cost += 0.5 * (piece.islower() or piece.isupper() or len(piece) < 3)
    return cost


def _two_byte_cost(page: str, ranges: Sequence[tuple[int, int]], pieces: list[str]) -> float:
    cost, seen = 0.0, set()
    for piece in pieces:
        for character in piece:
            code = character.encode(page, "replace")
            # The extensions of the Chinese and Korean pages hold rare characters between the usual ones.
            is_extension = page in ("gb18030", "cp949") and code[-1] < 0xA1
            if not is_extension and any(first <= int.from_bytes(code) <= last for first, last in ranges):
                # Hangul and kana fill fewer codes than Chinese does, so each new one says more.
                is_telling = (page == "cp949" or "\u3040" < character < "\u3100") and character not in seen
                cost += 1.85 if is_telling else 2.1
                seen.add(character)
            elif not character.isascii():
                cost += _ABSURD if character.isalpha() else _sign_cost(character)
        cost += _FOREIGN * len(re.findall(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", piece))
    return cost
