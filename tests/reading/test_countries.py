import pytest

from selcore.reading.values.countries import country_code, country_codes, find_aggregates


@pytest.mark.parametrize(
    ("code", "ids"),
    [
        ("NAM", ["NA", "nam", "Namibia"]),
        ("GRC", ["EL", "GR"]),
        ("GBR", ["UK", "United Kingdom"]),
        ("KOR", ["Korea, Rep.", "South Korea", "Republic of Korea"]),
        ("PRK", ["Korea, Dem. People's Rep.", "North Korea"]),
        ("COD", ["Congo, Dem. Rep.", "Democratic Republic of the Congo"]),
        ("COG", ["Congo, Rep.", "Congo"]),
        ("CIV", ["Côte d’Ivoire", "Cote d'Ivoire"]),
        ("KNA", ["St. Kitts & Nevis"]),
        ("GMB", ["Gambia, The"]),
        ("STP", ["ST"]),
        ("VGB", ["British Virgin Islands"]),
        ("VIR", ["Virgin Islands (U.S.)"]),
        (None, ["World", "WLD", "Nigerria", "Virgin Islands", "USSR", "", 840]),
    ],
)
def test_spellings_give_one_code_and_nothing_is_guessed(code, ids):
    assert {country_code(unit) for unit in ids} == {code}


def test_states_are_not_taken_for_countries():
    assert country_codes(["Georgia", "Ohio", "Utah"]) == [None] * 3
    assert country_codes(["CA", "GA", "NY", "TX"]) == [None] * 4
    assert country_codes(["Georgia", "Armenia", "World"]) == ["GEO", "ARM", None]


def test_aggregates_are_sought_among_countries_only():
    countries = ["South Africa", "American Samoa", "DE", "Central African Republic"]
    regions = ["EU27_2020", "EA19", "HIC", "High-income countries", "Euro area", "North America"]
    assert find_aggregates(countries + regions) == regions
    assert find_aggregates(["Bank of America", "Union Pacific", "Ford", "Total"]) == ["Total"]
