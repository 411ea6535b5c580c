"""The built-in panels, each with the model that it opens on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from selcore.analysis.settings import Settings
from selcore.errors import SelcoreError
from selcore.simulation.designs import Design, draw
from selcore.wording import listed, quoted


@dataclass(frozen=True)
class Example:
    """What a menu says of a built-in panel, and its default settings. `shows` is what it is there to show."""

    title: str
    shows: str
    question: str
    description: str
    credit: str
    settings: Settings


EXAMPLES: Mapping[str, Example] = {
    "gapminder": Example(
        "Gapminder: life expectancy",
        "A naive finding that vanishes",
        "Does income add years of life alike in all countries?",
        "Life expectancy, income and population in 142 countries, every fifth year from 1952 to 2007.",
        "Data from Gapminder (gapminder.org), as shipped with Plotly.",
        Settings("lifeExp", ("log(gdpPercap)", "log(pop)"), "country", "year", example="gapminder"),
    ),
    "grunfeld": Example(
        "Grunfeld: firms' investment",
        "A small panel",
        "Do firms turn market value into investment alike?",
        "Investment, market value and capital stock of 11 US firms, 1935 to 1954.",
        "Grunfeld's data as rebuilt by Kleiber and Zeileis, shipped with statsmodels. Public domain.",
        Settings("invest", ("value", "capital"), "firm", "year", example="grunfeld"),
    ),
    "three_groups": Example(
        "Simulated: three real groups",
        "Known groups",
        "Are three true groups found, and told apart?",
        "30 units over 30 periods, in three groups of ten whose slopes really differ.",
        "Drawn from the design that Wan, Sun and Xu use to illustrate their test.",
        Settings("y", ("x1", "x2"), "unit", "time", k=3, example="three_groups"),
    ),
    "no_groups": Example(
        "Simulated: no real groups",
        "Known to have none",
        "What do the tests say when all units are alike?",
        "100 units over 15 periods, all with the same slopes. K-means finds groups anyway.",
        "Drawn from the design that Wan, Sun and Xu use to show the naive test failing.",
        Settings("y", ("x1", "x2"), "unit", "time", example="no_groups"),
    ),
}
DEFAULT_EXAMPLE = "gapminder"
_DESIGNS = {"three_groups": Design("illustration", 30, 30), "no_groups": Design("no_groups", 100, 15)}


def find_example(name: str) -> Example:
    """The entry of `EXAMPLES`, with a message for a name that is not there."""
    if name not in EXAMPLES:
        raise SelcoreError(f"There is no example {quoted(name)}. The examples are {listed(EXAMPLES)}.")
    return EXAMPLES[name]


def load_example(name: str) -> pd.DataFrame:
    """A fresh copy of the example's long table, with its unit and time columns named in `attrs`."""
    settings = find_example(name).settings
    if name == "gapminder":
        from plotly.data import gapminder

        table = gapminder()[["country", "year", "continent", "lifeExp", "gdpPercap", "pop"]]
    elif name == "grunfeld":
        from statsmodels.datasets.grunfeld import load_pandas

        table = load_pandas().data[["firm", "year", "invest", "value", "capital"]].astype({"year": int})
    else:
        table = draw(_DESIGNS[name], np.random.default_rng(0)).to_frame()
    table.attrs = {"unit": settings.unit, "time": settings.time}
    return table
