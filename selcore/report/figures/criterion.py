"""The information criterion against the number of groups."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from selcore.report.figures.style import ACCENT, TAIL, new_figure


def criterion_plot(criterion: pd.Series) -> go.Figure:
    """`Fit.criterion`, with its lowest point marked. A K at which every start failed is labelled so."""
    finite = criterion[np.isfinite(criterion)]
    ticks = [str(k) if k in finite.index else f"{k}<br>(failed)" for k in criterion.index]
    figure = new_figure(
        340,
        xaxis={
            "title": {"text": "Number of groups, K"},
            "tickvals": criterion.index.tolist(),
            "ticktext": ticks,
            "range": [0.5, len(criterion) + 0.5],
        },
        yaxis={"title": {"text": f"Criterion ({criterion.name}): lower is better"}},
    )
    hover = "K = %{x}: %{y:.5g}<extra></extra>"
    figure.add_scatter(
        x=finite.index, y=finite, mode="lines+markers", line={"color": ACCENT}, showlegend=False
    )
    figure.add_scatter(
        x=[finite.idxmin()],
        y=[finite.min()],
        mode="markers",
        name=f"Lowest: K = {finite.idxmin()}",
        showlegend=True,
        marker={"color": TAIL, "size": 15, "symbol": "diamond"},
    )
    return figure.update_traces(hovertemplate=hover)
