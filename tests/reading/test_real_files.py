import pytest
from numpy.testing import assert_allclose

from selcore.panel.build import build_panel
from selcore.reading.reader import read_panel

pytestmark = pytest.mark.filterwarnings("error")

UNEMPLOYMENT = "Unemployment, total (% of total labor force) (modeled ILO estimate)"
FILES = [
    ("API_*.csv", "Country Name", "year", (264, 58), ("Namibia", 2000, "CO2 emissions (kt)", 1642.816)),
    ("API_*.csv", "Country Name", "year", (264, 58), ("Namibia", 2000, "Population, total", 1899257)),
    ("databank_*.xlsx", "Country Name", "year", (264, 20), ("France", 2000, UNEMPLOYMENT, 10.217)),
    ("co2-emissions-*.csv", "Entity", "Year", (242, 33), None),
    ("FebPwt*.csv", "RegionCode", "YearCode", (50, 20), ("BFA", 2000, "xr", 711.976)),
    ("sdg_08_10.tsv", "geo", "year", (37, 20), ("AT", 2000, "CLV10_EUR_HAB", 31710)),
    ("painel.csv", "uf", "ano", (25, 14), ("Acre", 2004, "gini", 0.735187)),
    ("Produc.rda", "state", "year", (48, 17), None),
    ("gapminder.rds", "country", "year", (142, 12), None),
    ("gapminder.sav", "country", "year", (142, 12), None),
    ("saving.dta", "code", "year", (56, 15), None),
    ("xthst_*.dta", "id", "year", (93, 48), None),
]


@pytest.fixture
def read_file(shared):
    return lambda pattern: read_panel(sorted((shared / "data" / "files").glob(pattern)))


@pytest.mark.parametrize(("pattern", "unit", "time", "shape", "cell"), FILES, ids=[file[0] for file in FILES])
def test_real_downloads_need_no_options(read_file, pattern, unit, time, shape, cell):
    table = read_file(pattern)
    assert table.attrs == {"unit": unit, "time": time}
    assert (table[unit].nunique(), table[time].nunique()) == shape
    assert not table.duplicated([unit, time]).any()
    if cell is not None:
        assert table.set_index([unit, time]).loc[cell[:2], cell[2]] == pytest.approx(cell[3], rel=1e-6)


def test_r_and_spss_give_the_same_panel(read_file):
    terms = ["diff(lifeExp)", "log(lifeExp)"]
    one, other = (
        build_panel(read_file(f"gapminder.{kind}"), terms, unit=None, time=None) for kind in ("rds", "sav")
    )
    assert set(one.lengths) == {11}
    for term in terms:
        assert_allclose(one.columns[term], other.columns[term], atol=1e-4)


def test_a_year_that_everybody_lacks_is_a_gap(read_file):
    panel = build_panel(read_file("painel.csv"), ["lag(gini)"], unit=None, time=None)
    assert set(panel.dropped_rows["time"]) == {2004, 2011}
