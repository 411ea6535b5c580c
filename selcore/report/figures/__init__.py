"""Plotly figures, as pure functions of results."""

from selcore.report.figures.animation import phi_animation
from selcore.report.figures.scatter import slope_scatter
from selcore.report.figures.style import group_colour, group_marker, new_figure, plain_text

__all__ = ["group_colour", "group_marker", "new_figure", "phi_animation", "plain_text", "slope_scatter"]
