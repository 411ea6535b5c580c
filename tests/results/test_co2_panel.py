"""The paper's application."""

import numpy as np
import pandas as pd
import pytest

import selcore


@pytest.fixture(scope="module")
def fitted(shared):
    data = pd.read_csv(shared / "data" / "wdi_co2.csv")
    x = ["log(gdp_per_capita)", "imports_pct_gdp"]
    return lambda **options: selcore.fit(data, "log(co2_per_capita)", x, "country", "year", 2, **options)


def test_groups_slopes_and_statistics(fitted, shared):
    fit = fitted(cov="iid")
    paper = pd.read_csv(shared / "data" / "wdi_co2_paper_groups.csv", index_col="country")["paper_group"]
    assert fit.groups.to_dict() == (3 - paper).to_dict()
    np.testing.assert_allclose(fit.slopes * [1, 100], [[0.029269, 0.072983], [0.518743, 0.425309]], atol=1e-6)
    assert fit.test(1, 2).statistic == pytest.approx(751.254, abs=1e-3)
    assert fitted(cov="ar1").test(1, 2).statistic == pytest.approx(31, abs=0.5)


@pytest.mark.parametrize(("cov", "rejects"), [("iid", True), ("ar1", False)])
def test_the_seed_decides_neither_groups_nor_verdict(fitted, cov, rejects):
    fits = [fitted(cov=cov, seed=seed) for seed in range(20)]
    agree = [
        fit.groups.equals(fits[0].groups)
        and (fit.test(1, 2).p_direction < 0.05) == (fit.test(1, 2).p_less < 0.05) == rejects
        for fit in fits
    ]
    assert sum(agree) >= 19
