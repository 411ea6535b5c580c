"""Plotly figures, as pure functions of results."""

from selcore.report.figures.criterion import criterion_plot
from selcore.report.figures.intervals import interval_plot
from selcore.report.figures.missing import missing_map, missing_shares
from selcore.report.figures.profile import profile_plot
from selcore.report.figures.robustness import robustness_plot
from selcore.report.figures.scatter import slope_scatter
from selcore.report.figures.separation import separation_plot
from selcore.report.figures.series import unit_series
from selcore.report.figures.style import group_colour, group_marker, new_figure, plain_text
from selcore.report.figures.truncation.animation import phi_animation
from selcore.report.figures.world import world_map

__all__ = [
    "criterion_plot",
    "group_colour",
    "group_marker",
    "interval_plot",
    "missing_map",
    "missing_shares",
    "new_figure",
    "phi_animation",
    "plain_text",
    "profile_plot",
    "robustness_plot",
    "separation_plot",
    "slope_scatter",
    "unit_series",
    "world_map",
]
