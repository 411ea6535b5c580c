import os

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from selcore.errors import SelcoreError
from selcore.panel.build import build_panel
from selcore.reading.options import LAYOUTS
from selcore.reading.reader import ReadOptions, Source, read_sources

seeded = settings(
    derandomize=True,
    max_examples=int(os.environ.get("SELCORE_EXAMPLES", "100")),
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
NAMES = [
    "country",
    "id",
    "year",
    "date",
    "quarter",
    "variable",
    "value",
    "x",
    "2000",
    "2001",
    "x_2000",
    "x_2001",
]
NAMES += ["2000Q1", "a,geo\\time", "time", "unit", ""]
CELLS = [
    "a",
    "A",
    "b",
    "Chad",
    "World",
    "Total",
    "2000",
    "2001",
    "1",
    "2",
    "1.5",
    "1,234",
    "007",
    "..",
    "",
    "inf",
]
CELLS += ["2000Q1", "01/02/2000", "2000-01-31", '"', "a,b", "1e400", "Source:"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "layout": st.sampled_from(LAYOUTS),
        "header_row": st.integers(0, 2),
        "first_period": st.sampled_from(["2001", "2000Q1", "1"]),
        "drop_aggregates": st.booleans(),
        **dict.fromkeys(["unit", "time", "variable", "value"], st.sampled_from(NAMES[:8])),
    },
).filter(lambda options: len(options) < 4)


@st.composite
def messy_files(draw):
    header = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=6))
    pools = [draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3)) for _ in header]
    row = st.tuples(*map(st.sampled_from, pools))
    rows = draw(st.lists(st.one_of(row, row, row, st.lists(st.sampled_from(CELLS), max_size=3)), max_size=8))
    separator = draw(st.sampled_from(";\t,"))
    return "\n".join(map(separator.join, [header, *rows])).encode()


def check_table_or_refusal(contents, options):
    try:
        reading = read_sources([Source("file", content) for content in contents], ReadOptions(**options))
        assert len(reading.table) > 0
        assert reading.table.columns.is_unique
        assert {*reading.unit, reading.time} - {None} <= set(reading.table)
        panel = build_panel(reading.table, [f"diff({reading.table.columns[-1]})"], unit=None, time=None)
    except SelcoreError:
        return
    assert all(np.isfinite(values).all() for values in panel.columns.values())


@seeded
@given(st.lists(messy_files(), min_size=1, max_size=2), st.just({}) | OPTIONS)
def test_any_cells_give_a_table_or_a_refusal(contents, options):
    check_table_or_refusal(contents, options)


@seeded
@given(st.binary(max_size=60) | st.text('ab1,;."\n\r\t é', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_refusal(content):
    check_table_or_refusal([content], {})


@settings(seeded, max_examples=seeded.max_examples // 2)
@given(
    units=st.lists(
        st.sampled_from(["Chad", "NA", "007", "Korea, Rep.", "São Tomé"]), min_size=2, unique=True
    ),
    years=st.lists(st.integers(1960, 2030), min_size=2, max_size=4, unique=True),
    layout=st.sampled_from(["long", "stacked", "wide", "stubs"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    title=st.sampled_from(["", "Table 1\n\n", "Source: an office, 2024\n"]),
    seed=st.integers(0, 99),
)
def test_every_layout_of_a_panel_reads_back_exactly(units, years, layout, marks, title, seed):
    index = pd.MultiIndex.from_product([units, years], names=["country", "year"])
    values = np.random.default_rng(seed).normal(size=(len(index), 2)) * [1, 1e6]
    panel = pd.DataFrame(values, index, pd.Index(["gdp", "pop"], name="variable"))
    stubs = panel.unstack("year")
    written = {
        "long": panel,
        "stacked": panel.stack().rename("value").to_frame(),
        "wide": panel.stack().unstack("year"),
        "stubs": stubs.set_axis([f"{name}_{year}" for name, year in stubs.columns], axis=1),
    }[layout].sample(frac=1, random_state=seed)
    text = title + written.to_csv(sep=marks[0], decimal=marks[1])
    reading = read_sources([Source("file", text.encode())])
    table = reading.table.set_index([*reading.unit, reading.time])
    assert table.loc[index, ["gdp", "pop"]].to_numpy().tolist() == values.tolist()
    assert (table.shape, reading.warnings) == (panel.shape, ())
