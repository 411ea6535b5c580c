"""A study as terminal text, JSON, CSV and a page of plots that opens offline."""

import json
from html import escape
from typing import Any

from selcore._version import __version__
from selcore.report.tables.study import INTERVAL_NOTE, TABLE_NOTES, describe, notes, rate_tables
from selcore.simulation.study import TESTS, Study

_STYLE = """
body { font: 15px/1.5 sans-serif; max-width: 75rem; margin: 2rem auto; padding: 0 1rem; color: #1A1D23; }
table { border-collapse: collapse; } th, td { padding: 0.3rem 0.7rem; border-bottom: 1px solid #D5D8DE; }
th, td { text-align: right; white-space: nowrap; } .scroll { overflow-x: auto; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); gap: 1rem; }
figure { margin: 0; min-width: 0; } figcaption { font-weight: 600; }
"""


def study_text(study: Study, alpha: float = 0.05) -> str:
    """The tables and their notes, for a terminal."""
    tables = [f"{name}\n{table.to_string(index=False)}" for name, table in rate_tables(study, alpha).items()]
    return "\n\n".join([describe(study), *tables, "\n".join([INTERVAL_NOTE, *notes(study)])])


def study_csv(study: Study, alpha: float = 0.05) -> str:
    """`Study.summary`, with the seed and the level in every row."""
    return study.summary(alpha).assign(seed=study.seed, alpha=alpha).to_csv(index=False, lineterminator="\n")


def study_json(study: Study, alpha: float = 0.05) -> str:
    """Strict JSON. A top-level rate is a number for one cell, and a list in the order of `cells` for more."""
    summary = study.summary(alpha)
    cells = summary.astype(object).where(summary.notna(), None).to_dict("records")

    def column(name: str) -> Any:
        return [cell[name] for cell in cells] if len(cells) > 1 else cells[0][name]

    document: dict[str, Any] = {}
    for suffix in ("", "_se"):
        document[f"rejection_rate{suffix}"] = {test: column(f"rejection_{test}{suffix}") for test in TESTS}
        document[f"recovery{suffix}"] = column(f"recovery{suffix}")
        document[f"conditional_power{suffix}"] = {
            test: column(f"conditional_{test}{suffix}") for test in TESTS
        }
    document |= {"alpha": alpha, "reps": study.reps, "seed": study.seed}
    document |= {"finished": study.completed == study.total, "untested": study.untested()}
    document |= {"bounds": sum(cell["bounds"] for cell in cells), "notes": notes(study)}
    return json.dumps(document | {"cells": cells, "version": __version__}, indent=2, allow_nan=False)


def study_html(study: Study, alpha: float = 0.05, command: str | None = None) -> str:
    """The tables and every plot, with Plotly's script inside."""
    from plotly.offline import get_plotlyjs

    from selcore.report.figures.study import MEANINGS, sections, study_plots

    parts = ["<h1>Simulation study</h1>", *map(_paragraph, [describe(study), *notes(study)])]
    if command is not None:
        parts.append(f"<p><code>{escape(command)}</code></p>")
    for (heading, table), note in zip(rate_tables(study, alpha).items(), TABLE_NOTES, strict=False):
        parts.append(f'<h2>{heading}</h2><div class="scroll">{table.to_html(index=False, border=0)}</div>')
        parts.append(_paragraph(f"{note} {INTERVAL_NOTE}"))
    config = {"displaylogo": False, "modeBarButtonsToRemove": ["sendChartToCloud"]}
    for section in sections(study):
        parts += [f"<h2>{section}</h2>", _paragraph(MEANINGS[section]), '<div class="plots">']
        for title, figure in study_plots(study, section, alpha).items():
            plot = figure.to_html(config=config, full_html=False, include_plotlyjs=False)
            parts.append(f"<figure><figcaption>{escape(title)}</figcaption>{plot}</figure>")
        parts.append("</div>")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>Simulation study</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body>{''.join(parts)}{_paragraph(f'selcore {__version__}')}</body></html>\n"
    )


def _paragraph(words: str) -> str:
    return f"<p>{escape(words)}</p>"
