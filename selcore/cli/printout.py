"""An analysis as text for a terminal."""

import textwrap
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from selcore.analysis.settings import Analysis
from selcore.reading.account import Reading
from selcore.report.exports.records import left_out_units
from selcore.report.exports.sensitivity import compare_error_models
from selcore.report.tables import follow_ups
from selcore.report.tables import results as tables
from selcore.report.words import sentences
from selcore.report.words.follow_ups import could_keep_thin
from selcore.wording import counted, plain

_WIDTH = 100
_MOST_LISTED = 20
_SHORT_HEADINGS = {"Direction-conditioned p": "Direction p", "Less-conditioned p": "Less p", "ρ̂": "rho"}
_SHORT_HEADINGS |= {"Holm-adjusted p": "Holm p"}


def printout(analysis: Analysis, reading: Reading, covariate: str | None) -> str:
    """The verdict, the groups, the tests, what qualifies them, and what was left out."""
    blocks = [_wrapped(sentences.verdict(analysis)), repr(analysis.fit)]
    if analysis.fit.k > 1:
        blocks += [_tests(analysis), *([] if covariate is None else [_one_slope(analysis, covariate)])]
        blocks.append(_sensitivity(analysis))
    blocks += map(_follow_up, follow_ups.sections(analysis))
    blocks += [
        _list("Diagnostics", sentences.cautions(analysis) or ["No check raised a concern."]),
        _list(
            "Data",
            [f"Unit: {analysis.fit.groups.index.name}. Time: {analysis.settings.time}.", *reading.notes],
        ),
        _list("Left out", _left_out(analysis, reading) or ["Nothing."]),
    ]
    return "\n\n".join(blocks) + "\n"


def _tests(analysis: Analysis) -> str:
    table = tables.all_pairs_table(analysis)
    heading = f"Tests of equal slopes, conditioning on the {analysis.settings.conditioning}"
    return _section(heading, table, f"{tables.PAIR_NOTE} {tables.HOLM_NOTE}")


def _one_slope(analysis: Analysis, covariate: str) -> str:
    test = analysis.test(covariate)
    interval = test.interval()
    estimate, low, high = map(sentences.number, (interval.estimate, interval.low, interval.high))
    return (
        f"{test!r}\n  {'difference':<26}{estimate}\n"
        f"  {'selective 95% interval':<26}{'within ' * interval.is_bound}{low} to {high}"
    )


def _sensitivity(analysis: Analysis) -> str:
    comparison = compare_error_models(analysis)
    heading = "Sensitivity to the error model, groups {} and {}".format(*analysis.settings.pair)
    return _section(heading, comparison.table, comparison.words)


def _follow_up(section: follow_ups.Section) -> str:
    rows = [section.table.to_string(index=False)] if len(section.table) else []
    return "\n".join(filter(None, [section.title, _wrapped(section.text), *rows, _wrapped(section.note)]))


def _left_out(analysis: Analysis, reading: Reading) -> list[str]:
    lines = [f"Unit {plain(unit)}: {reason}" for unit, reason in left_out_units(analysis, reading).items()]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"{counted(len(lines) - _MOST_LISTED, 'more unit')}: --groups lists them all"]
    if could_keep_thin(analysis.fit):
        lines.append("--thin keep gives a group to every unit in which some covariate varies")
    unread: Counter[str] = Counter()
    for item in reading.left_out:
        unread[item.reason] += item.rows
    lines += [f"{counted(count, 'row')} in reading: {reason}" for reason, count in unread.items()]
    unused = analysis.fit.dropped_rows["reason"].value_counts()
    return lines + [f"{counted(count, 'row')}: {reason}" for reason, count in unused.items()]


def _section(heading: str, table: pd.DataFrame, note: str) -> str:
    rows = [table.rename(columns=_SHORT_HEADINGS).to_string(index=False)] if len(table) else []
    bound = [_wrapped(tables.BOUND_NOTE)] * tables.has_bound(table)
    return "\n".join([heading, *rows, _wrapped(note), *bound])


def _list(heading: str, items: Iterable[str]) -> str:
    return "\n".join([heading, *(_wrapped(f"- {item}", "  ") for item in items)])


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
