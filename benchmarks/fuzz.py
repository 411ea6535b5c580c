"""Feed damaged input to the parsers: `python -m benchmarks.fuzz [PARSER ...] --seconds 180`.

Each input must give a result or a SelcoreError, within the limits on time and memory. A case is made from
its parser's name and its number alone, so `--start N --seconds 0` repeats it.
"""

import argparse
import json
import random
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from selcore.analysis.options import OPTIONS as MODEL_OPTIONS
from selcore.analysis.settings_file import from_json
from selcore.errors import SelcoreError, SelcoreWarning
from selcore.panel.build import build_panel
from selcore.panel.expansion import ModelTerms, expand_terms
from selcore.panel.formula import split_formula
from selcore.reading.options import FREQUENCIES, LAYOUTS
from selcore.reading.reader import Source, read_panel

SETTINGS = Path(__file__).parents[1] / "tests/compatibility/saved/settings_format_1_gmm.json"
# Each column costs a millisecond or so, and a damaged row can have thousands.
MOST_SECONDS = 10
MOST_BYTES = 4 << 30


def _words(text: str) -> list[str]:
    return text.split()


SIGNS = [
    *" ,;.:-+*/\\|()[]{}\"'`%$€~^=_#\n\t\0",
    "¹",
    "²⁾",
    "−",
    "٣",
    "１",
    "İ",
    "ß",
    "\u0301",
    "\ud800",
    "年",
]
NUMERALS = _words(
    "0 1 -1 1.5 1,5 1.234 1,234.5 1.234,5 007 1e400 1e-400 inf nan .. : -99.99 -999 9999 (2) 12% $3 1.5p "
    "12b (E) C x TRUE no 99999999999999999999 -9223372036854775808 0.1e 1. .5 * n/a"
)
TIMES = _words(
    "2001 2002 99 00 1 1000 2021p 2019* 20191) 2001Q1 99Q4 2001-Q2 2001M13 200101 200104 200153 20012 "
    "2001.5 2001.04 2001H2 2001/02 98/99 2001-W53 Jan-41 31dec2000 01/02/2001 02/29/00 0001-01-01 "
    "9999-12-31 20010131 2001-01-15 2001-06-30 2001-12-29 2001366 2001123123 36922 2021-10-31T02:00+02:00 "
    "2021-10-31T02:00+01:00 2021-03-28T03:00 2001-01-01T25:61+99:99 FY01 wave1 1e18 -5"
)
NAMES = _words(
    "country code gvkey firm year quarter half date period FREQ A Q value variable flag gdp Q1 I Total"
)
FILES = (
    "-99.99 = missing\nfirm,gvkey,year,x\na,1,2001,1.5\nb,1,2002,-99.99\nc,2,2001,C\nc,2,2002,3\n",
    "country,2001,,2002,\n,gdp,pop,gdp,pop\nChad,1.5,2,3,4\nPeru,5,6,7,8\nSource: us\n",
    ",2001,,2002,\ncountry,3,4,1,2\nChad,1.5,2,3,4\nPeru,5,6,7,8\n",
    "country,2001,,2002p,\nChad,(E),2.5,,4\nPeru,,6,b,8\n\n:,not available\n",
    "GDP\ncountry,2001,2002\nChad,1.5,2\nPeru,3,4\n\nDebt\ncountry,2001,2002\nChad,5,6\nPeru,7,8\n",
    "country,2001,2002\nGDP\nChad,1.5,2\nPeru,3,4\nDebt\nChad,5,6\nPeru,7,8\n",
    "geo,FREQ,TIME,variable,value\na,A,2001,x,1\na,Q,2001-Q1,x,2\nb,A,2001,y,3\nb,Q,2001-Q2,y,4\n",
    "firm,year,quarter,x\n1,a,99,4,1.5\n2,a,00,1,\n3,b,99,4,yes\n4,b,00,1,2\n",
    "id,gdp98,gdp99,gdp00,x98,x99,x00\n1,1.5,2,3,4,5,6\n2,7,8,9,10,11,12\n",
)
OPTIONS = {
    "layout": LAYOUTS,
    "frequency": FREQUENCIES,
    "header_row": range(5),
    "missing": NUMERALS,
    "decimal": ".,",
    "dayfirst": (True, False),
    **dict.fromkeys(["first_period", "last_period"], TIMES),
    **dict.fromkeys(["unit", "time", "variable", "value"], NAMES),
}
WORDS = _words(
    "x y kind year firm a`b log ln exp sqrt asinh square diff lag lead C I L. D. F2. L999. ( ( ) ) , + - "
    "* / : ^ ** ~ | ` [ ] [b] = 0 1 2 -1 0.5 1e308 1e999 1001 99999999999999999999"
)
TERMS = ("log(x)", "lag(diff(x), 2)", "x*C(kind)", "L2.D.x", "x:kind", "sqrt(x/y)^2", "C(year)", "`a b` + 1")
VALUES = [
    None,
    True,
    0,
    -1,
    2,
    10**30,
    1.5,
    1e308,
    "",
    "auto",
    "x",
    "cce",
    "lag(",
    [],
    [1],
    [1, 1],
    ["x"],
    [[]],
    {},
    {"a": 1},
]
TABLE = pd.DataFrame(
    {"firm": list("aaaabbbb"), "year": [1, 2, 3, 4] * 2, "kind": list("abcabcab")}
    | {name: [1.5, 2, 0.5, 4, 3, 2.5, 7, 1] for name in ("x", "y", "a b")}
)


def damaged(rng: random.Random, text: str, pieces: list[str]) -> str:
    """The text with a few parts cut, put in, or repeated, now and then thousands of times."""
    for _ in range(rng.choice((0, 1, 1, 2, 4))):
        start = rng.randint(0, len(text))
        end = min(start + rng.choice((0, 1, 1, 3, 10)), len(text))
        repeated = text[start:end] * rng.choice((2, 2, 2, 3, 30, 3000))
        text = text[:start] + rng.choice(("", rng.choice(SIGNS), rng.choice(pieces), repeated)) + text[end:]
    return text


def _options(rng: random.Random) -> dict[str, Any]:
    names = rng.sample(sorted(OPTIONS), rng.choice((0, 0, 0, 1, 2)))
    return {name: rng.choice(OPTIONS[name]) for name in names}


def _csv(rng: random.Random, rows: list[list[str]]) -> bytes:
    separator = rng.choice(",,;\t")
    return "\n".join(map(separator.join, rows)).encode(rng.choice(("utf-8", "utf-8", "gb18030")), "replace")


def _read(content: bytes, options: dict[str, Any]) -> None:
    table = read_panel(Source("file", content), **options)
    assert len(table) and table.columns.is_unique
    build_panel(table.assign(one=1.0), ["one"], unit=None, time=None, optional=["lag(one)"])


def _headers(rng: random.Random) -> tuple[Any, ...]:
    rows = [line.split(",") for line in rng.choice(FILES).splitlines()]
    for _ in range(rng.randint(0, 5)):
        row, cell = rng.choice(rows), rng.choice(rng.choice((NAMES, TIMES, NUMERALS, [""])))
        change = rng.random()
        if change < 0.6:
            row[rng.randrange(len(row))] = damaged(rng, cell, NAMES)
        elif change < 0.7:
            row.insert(rng.randint(0, len(row)), cell)
        elif change < 0.9:
            rows.insert(rng.randint(0, len(rows)), rng.choice((list(row), [cell], [""])))
        elif len(rows) > 1:
            rows.remove(row)
    return _csv(rng, rows), _options(rng)


def _numerals(rng: random.Random) -> tuple[Any, ...]:
    pool = [damaged(rng, rng.choice(NUMERALS), NUMERALS) for _ in range(3)] + ["2", "3.5"] * rng.randint(0, 3)
    rows = [[firm, str(year), f'"{rng.choice(pool)}"'] for firm in "ab" for year in range(2001, 2007)]
    remark = damaged(rng, f"Missing values are coded as {rng.choice(pool)}", NUMERALS)
    return _csv(rng, [[remark], ["firm", "year", "x"], *rows]), _options(rng)


def _dates(rng: random.Random) -> tuple[Any, ...]:
    """Labels of one spelling with other digits, since labels that differ more are refused at once."""
    model = damaged(rng, rng.choice(TIMES), TIMES)[:200]
    share = rng.choice((0.05, 0.2, 0.5))

    def varied() -> str:
        return "".join(
            rng.choice("0011223456789") if c.isdigit() and rng.random() < share else c for c in model
        )

    labels = [rng.choice(TIMES) if rng.random() < 0.03 else varied() for _ in range(rng.randint(1, 12))]
    return (
        list(dict.fromkeys(labels)),
        rng.choice(NAMES[4:9]),
        rng.choice(("long", "wide", "fit")),
        _options(rng),
    )


def _read_dates(labels: list[str], name: str, way: str, options: dict[str, Any]) -> None:
    labels = [label.encode(errors="replace").decode() for label in labels]
    table = pd.DataFrame(
        [(firm, label, 1.5) for firm in "ab" for label in labels], columns=["firm", name, "x"]
    )
    if way == "fit":
        build_panel(table, ["x"], unit="firm", time=name, optional=["lag(x)"])
    else:
        written = table.set_index(["firm", name])["x"]
        _read((written if way == "long" else written.unstack(sort=False)).to_csv().encode(), options)


def _term(rng: random.Random) -> str:
    if rng.random() < 0.3:
        return "".join(rng.choices(WORDS, k=rng.randint(1, 9)))
    return damaged(rng, rng.choice("+*:/-^").join(rng.choices(TERMS, k=rng.choice((1, 1, 2, 4, 12)))), WORDS)


def _evaluate(y: str, x: tuple[str, ...]) -> None:
    terms = expand_terms(TABLE, ModelTerms(y, x, (), (), ()), "firm", "year", "dummies")
    build_panel(TABLE, [terms.y, *terms.x], unit="firm", time="year")


def _settings(rng: random.Random) -> tuple[Any, ...]:
    document = json.loads(SETTINGS.read_text("utf-8")) | {"format_version": rng.choice((1, 2))}
    settings = document["settings"]
    parts = [
        (document, [*document]),
        (settings, [*MODEL_OPTIONS, "example"]),
        (settings["reading"], [*OPTIONS, *settings["reading"]]),
    ]
    for part, names in rng.choices(parts, (1, 6, 3), k=rng.randint(0, 3)):
        part[rng.choice(names)] = rng.choice((*VALUES, _term(rng), [_term(rng)], rng.choice(SIGNS)))
    text = json.dumps(document)
    return (damaged(rng, text, ["[", '{"a":', "NaN", "1e999", "9" * 5000]) if rng.random() < 0.3 else text,)


# For each parser, what makes a case and what runs it.
PARSERS: dict[str, tuple[Callable[[random.Random], tuple[Any, ...]], Callable[..., object]]] = {
    "headers": (_headers, _read),
    "numerals": (_numerals, _read),
    "dates": (_dates, _read_dates),
    "terms": (lambda rng: (_term(rng),), lambda term: _evaluate("y", (term,))),
    "formulas": (
        lambda rng: (damaged(rng, f"{rng.choice(('y', _term(rng)))} ~ {_term(rng)}", WORDS),),
        lambda formula: _evaluate(*split_formula(formula, TABLE)),
    ),
    "settings": (_settings, from_json),
}


def case(parser: str, number: int) -> tuple[Any, ...]:
    """The input with this number."""
    return PARSERS[parser][0](random.Random(f"{parser} {number}"))


def gives_result(parser: str, number: int) -> bool:
    """Run a case. False if it was refused; any other exception or warning is raised."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", SelcoreWarning)
        try:
            PARSERS[parser][1](*case(parser, number))
        except SelcoreError:
            return False
    return True


def _fuzz(parser: str, start: int, seconds: float) -> int:
    """Print each new fault and a summary, and return the number of faults."""
    places, results, slowest, number = set(), 0, 0.0, start
    deadline = time.process_time() + seconds
    while number == start or time.process_time() < deadline:
        began = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            results += gives_result(parser, number)
        except Exception as error:
            frames = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "selcore" in frame.filename
            ]
            place = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else "the fuzzer"
            if place not in places:
                places.add(place)
                print(
                    f"{parser} {number}: {error!r:.200} at {place}\n    {case(parser, number)!a:.400}",
                    flush=True,
                )
        signal.setitimer(signal.ITIMER_PROF, 0)
        slowest, number = max(slowest, time.process_time() - began), number + 1
    print(
        f"{parser}: {number - start:,} cases, {results:,} results, {len(places)} faults, "
        f"slowest {slowest:.2f} s"
    )
    return len(places)


def _too_slow(*_: object) -> None:
    raise TimeoutError(f"over {MOST_SECONDS} s")


def main() -> None:
    import resource

    arguments = argparse.ArgumentParser(prog="python -m benchmarks.fuzz", description=__doc__)
    arguments.add_argument("parsers", nargs="*", metavar="PARSER", help=f"any of {', '.join(PARSERS)}")
    arguments.add_argument("--seconds", type=float, default=180, help="of processor time for each parser")
    arguments.add_argument("--start", type=int, default=0, help="the number of the first case")
    args = arguments.parse_args()
    if unknown := set(args.parsers) - set(PARSERS):
        arguments.error(f"unknown parser {unknown.pop()!r}")
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, _too_slow)
    sys.exit(bool(sum(_fuzz(parser, args.start, args.seconds) for parser in args.parsers or PARSERS)))


if __name__ == "__main__":
    main()
