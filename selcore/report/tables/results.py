"""Tables for people to read: DataFrames of plain strings, with no meaning in the index."""

from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from selcore.analysis.options import ERROR_MODELS
from selcore.analysis.settings import Analysis
from selcore.checks.diagnostics import trusted_covariance
from selcore.report.words.sentences import number
from selcore.results.fit import Fit
from selcore.results.formatting import format_p, format_statistic
from selcore.results.selective_test import SelectiveTest
from selcore.results.table import tabulate

JOINT = "All slopes together"
P_COLUMNS = ("W", "Naive p", "Direction-conditioned p", "Less-conditioned p")
PAIR_NOTE = (
    "W is the Wald statistic. The naive p-value ignores that the data chose the groups, and is far too "
    "small. The two conditioned p-values are valid. The verdict uses the less-conditioned one, which tends "
    "to have more power; a single slope has only the direction-conditioned one."
)
HOLM_NOTE = (
    "Holm adjusts each row's last selective p-value for the number of tests: the joint rows as one family, "
    "and the one-slope rows as another."
)
BOUND_NOTE = "≤ marks an upper bound: it is valid, but the search ended before it reached the exact value."


def pair_tests(analysis: Analysis) -> list[SelectiveTest]:
    """The chosen pair's joint test, then one for each covariate. A single covariate has only its own."""
    covariates = analysis.settings.x
    return [analysis.test(term) for term in ((None, *covariates) if len(covariates) > 1 else covariates)]


def pair_table(analysis: Analysis) -> pd.DataFrame:
    """The chosen pair's tests. Empty if K is 1."""
    return table_of_tests(pair_tests(analysis) if analysis.fit.k > 1 else [])


def table_of_tests(tests: Sequence[SelectiveTest]) -> pd.DataFrame:
    """A row for each test, named for the slopes that it compares."""
    rows = [(_slopes_tested(test), *_p_cells(test)) for test in tests]
    return pd.DataFrame(rows, columns=["Slopes compared", *P_COLUMNS], dtype=str)


def all_pairs_table(analysis: Analysis, by_covariate: bool = True) -> pd.DataFrame:
    """Every pair with Holm's adjustment, jointly and, if asked, by covariate."""
    fit, settings = analysis.fit, analysis.settings
    terms: Sequence[str | None] = (None, *settings.x) if by_covariate else (None,)
    tests = [
        fit.test(first, second, term, **settings.search_options)
        for first, second in combinations(range(1, fit.k + 1), 2)
        for term in (terms if len(settings.x) > 1 else settings.x)
    ]
    adjusted = tabulate(tests)
    # A bound anywhere in a family can raise the adjusted value of every row in it.
    bounded = {test.df > 1 for test in tests if _last_is_bound(test)}
    holm = [
        format_p(less if test.df > 1 else direction, bound=(test.df > 1) in bounded)
        for test, less, direction in zip(
            tests, adjusted["log_p_less_holm"], adjusted["log_p_direction_holm"], strict=True
        )
    ]
    table = table_of_tests(tests)
    table.insert(0, "Groups", pd.Series(["{} and {}".format(*test.groups) for test in tests], dtype=str))
    table["Holm-adjusted p"] = pd.Series(holm, dtype=str)
    return table


def sensitivity_table(analysis: Analysis) -> pd.DataFrame:
    """The chosen pair's joint test under each error model that the estimator allows. Empty if K is 1."""
    fit, settings, estimation = analysis.fit, analysis.settings, analysis.fit.estimation
    assert estimation is not None
    marks = {"in use": estimation.model.covariance, "trust this": trusted_covariance(estimation)[0]}
    rows = []
    for cov in estimation.model.covariance_choices if fit.k > 1 else ():
        refit = fit.with_covariance(cov)
        test = refit.test(*settings.pair, **settings.search_options)
        rho = "–" if refit.rho is None else f"{refit.rho:.4f}"
        note = ", ".join(mark for mark, marked in marks.items() if marked == cov)
        rows.append((ERROR_MODELS[cov], rho, *_p_cells(test), note))
    return pd.DataFrame(rows, columns=["Error model", "ρ̂", *P_COLUMNS, "Note"], dtype=str)


def slope_intervals(analysis: Analysis) -> pd.DataFrame:
    """(Group, covariate) -> the numbers of `Fit.conf_int`, for `interval_table` and `interval_plot`."""
    settings = analysis.settings
    intervals = analysis.fit.conf_int(conditioning=settings.conditioning, budget=settings.budget)
    return intervals.rename(index=lambda group: f"Group {group}", level="group")


def difference_intervals(analysis: Analysis) -> pd.DataFrame:
    """The same for the chosen pair's differences."""
    terms = analysis.settings.x
    label = "Group {} − group {}".format(*analysis.settings.pair)
    index = pd.MultiIndex.from_product([[label], terms], names=["group", "covariate"])
    return pd.DataFrame([vars(analysis.test(term).interval()) for term in terms], index)


def interval_table(intervals: pd.DataFrame) -> pd.DataFrame:
    """Selective beside naive 95% intervals, from `slope_intervals` or `difference_intervals`."""
    rows = [
        (
            *map(str, row.Index),
            number(row.estimate),
            f"{'within ' * row.is_bound}{number(row.low)} to {number(row.high)}",
            f"{number(row.naive_low)} to {number(row.naive_high)}",
        )
        for row in intervals.itertuples()
    ]
    columns = ["Group", "Slope on", "Estimate", "Selective 95% interval", "Naive 95% interval"]
    return pd.DataFrame(rows, columns=columns, dtype=str)


def group_table(fit: Fit) -> pd.DataFrame:
    """Each group's size and slopes."""
    rows = [
        (f"Group {group}", f"{size:,}", *map(number, fit.slopes.loc[group]))
        for group, size in fit.sizes.items()
    ]
    return pd.DataFrame(rows, columns=["Group", "Units", *(f"Slope on {x}" for x in fit.covariates)])


def pooled_table(fit: Fit) -> pd.DataFrame:
    """Each group's pooled regression. It ignores the selection, so its p-values are left out."""
    rows = [
        (f"Group {group}", str(term), number(row.slope), number(row.standard_error), f"{row.t:.2f}")
        for group in range(1, fit.k + 1)
        for term, row in fit.pooled(group).iterrows()
    ]
    return pd.DataFrame(rows, columns=["Group", "Slope on", "Estimate", "Naive standard error", "Naive t"])


def common_table(fit: Fit) -> pd.DataFrame:
    """The slopes that all units share."""
    rows = [(str(term), *map(number, row)) for term, row in fit.common_slopes.iterrows()]
    return pd.DataFrame(rows, columns=["Common slope on", "Estimate", "Standard error"], dtype=str)


def first_stage_table(fit: Fit) -> pd.DataFrame:
    """The spread over units of GMM's first-stage F, for each endogenous covariate."""
    strength = {} if fit.first_stage is None else fit.first_stage
    rows = [
        (str(term), *(number(value, 3) for value in values.quantile([0, 0.5, 1], interpolation="nearest")))
        for term, values in strength.items()
    ]
    return pd.DataFrame(rows, columns=["Endogenous covariate", "Lowest F", "Median F", "Highest F"])


def homogeneity_table(fit: Fit) -> pd.DataFrame:
    """Pesaran and Yamagata's two statistics."""
    test = fit.homogeneity()
    rows = [
        ("Δ̃", f"{test.delta:.3f}", format_p(test.log_p_value)),
        ("Δ̃, adjusted for small samples", f"{test.delta_adjusted:.3f}", format_p(test.log_p_value_adjusted)),
    ]
    return pd.DataFrame(rows, columns=["Statistic", "Value", "p"])


def has_bound(table: pd.DataFrame) -> bool:
    """Whether one of these tables shows a p-value or an interval that a larger budget would narrow."""
    results = [name for name in table if name.endswith((" p", " interval"))]
    return any(cell.startswith(("≤", "within")) for name in results for cell in table[name])


def _slopes_tested(test: SelectiveTest) -> str:
    return JOINT if test.covariate is None else str(test.covariate)


def _last_is_bound(test: SelectiveTest) -> bool:
    return test.p_less_is_bound if test.df > 1 else test.p_direction_is_bound


def _p_cells(test: SelectiveTest) -> tuple[str, str, str, str]:
    return (
        format_statistic(test.statistic),
        format_p(test.log_p_naive),
        format_p(test.log_p_direction, bound=test.p_direction_is_bound),
        format_p(test.log_p_less, bound=test.p_less_is_bound),
    )
