"""Where a panel has holes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from selcore._arrays import IntArray
from selcore.reading.values.keys import unit_ids
from selcore.report.figures.style import ACCENT, TAIL, new_figure, plain_text, translucent
from selcore.wording import plain

_MOST_ROWS, _MOST_COLUMNS = 300, 100
_MOST_ROW_LABELS, _MOST_COLUMN_LABELS = 30, 7


def missing_shares(
    table: pd.DataFrame, unit: Sequence[str], time: str, columns: Sequence[str]
) -> pd.DataFrame:
    """Unit × period, the share of `columns` with no value. A large panel's neighbours share a cell."""
    named = table.dropna(subset=[*unit, time])
    unit_codes, units = unit_ids([named[name] for name in unit])
    time_codes, times = named[time].factorize(sort=True)
    rows, row_sizes, row_labels = _bins(unit_codes, units.tolist(), _MOST_ROWS)
    cells, cell_sizes, cell_labels = _bins(time_codes, times.tolist(), _MOST_COLUMNS)
    present = np.zeros((len(row_sizes), len(cell_sizes)))
    np.add.at(present, (rows, cells), named[list(columns)].notna().mean(axis=1).to_numpy())
    return pd.DataFrame((1 - present / np.outer(row_sizes, cell_sizes)).clip(0), row_labels, cell_labels)


def missing_map(shares: pd.DataFrame) -> go.Figure:
    """`missing_shares` as a heat map."""
    units, times = ([plain_text(label, 60) for label in axis] for axis in shares.axes)
    figure = new_figure(
        min(520, 150 + 16 * len(units)),
        xaxis=_ticks(shares.columns, _MOST_COLUMN_LABELS),
        yaxis=_ticks(shares.index, _MOST_ROW_LABELS) | {"autorange": "reversed"},
    )
    complete = translucent(ACCENT, 0.2)
    return figure.add_heatmap(
        z=shares.to_numpy(np.float32),
        text=[[f"{unit}, {time}" for time in times] for unit in units],
        hovertemplate="%{text}: %{z:.0%} missing<extra></extra>",
        # Zero lies a fifth of the way up, so that the key has room for the colour of complete cells.
        zmin=-0.25,
        zmax=1,
        # The jump keeps one hole in a large cell visible.
        colorscale=[[0, complete], [0.2001, complete], [0.2005, "#F3C98B"], [1, TAIL]],
        colorbar={"tickvals": [-0.125, 0.5, 1], "ticktext": ["Complete", "Half", "Missing"], "thickness": 10},
    )


def _bins(codes: IntArray, values: list[object], most: int) -> tuple[IntArray, IntArray, list[str]]:
    """Each code's bin, and each bin's size and label."""
    width = -(-len(values) // most)
    parts = [values[start : start + width] for start in range(0, len(values), width)]
    labels = [" to ".join(dict.fromkeys([plain(part[0]), plain(part[-1])])) for part in parts]
    return codes // width, np.array([len(part) for part in parts]), labels


def _ticks(labels: pd.Index, most: int) -> dict[str, object]:
    places = list(range(0, len(labels), -(-len(labels) // most)))
    texts = [plain_text(labels[place], 16) for place in places]
    return {"tickvals": places, "ticktext": texts, "showgrid": False, "zeroline": False}
