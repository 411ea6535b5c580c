"""The results on the Analyse page, in the order in which they become known."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from selcore.analysis.settings import Analysis
from selcore.checks.diagnostics import trusted_covariance
from selcore.dashboard.shell import navigation, state
from selcore.dashboard.widgets import current_analysis, data_account, display, unit_view
from selcore.reading.account import Reading
from selcore.report.tables import results as tables
from selcore.report.words import sentences


def findings(analysis: Analysis, reading: Reading) -> None:
    """The verdict heads the page, but the scatter is drawn first since the p-values may take a while."""
    workspace = state.workspace()
    current_analysis.describe(analysis)
    with st.empty():
        if workspace.guessed:
            display.notice(
                "This model is only a first guess. Choose your outcome and covariates in the sidebar."
            )
    with st.empty():
        current_analysis.pair_picker(analysis)
    # Emptied first, so that the last model's numbers never stand beside this one's picture.
    verdict, advice = st.empty(), st.empty()
    with st.container():
        data_account.losses(reading, analysis.fit)
    with st.container(key="findings"):
        left, right = st.columns(2, gap="medium")
    numbers = right.empty()

    # With the verdict at hand there is no wait to fill, and the page need not jump.
    known = workspace.has_result(analysis, "verdict")
    if not known:
        _picture(analysis, left)
    with display.working("Computing the selective p-values…", verdict):
        sentence = workspace.result(analysis, "verdict", lambda: sentences.verdict(analysis))
        cautions = sentences.cautions(analysis)
    with verdict:
        display.notice(
            sentences.naive_contrast(analysis.test()) if analysis.fit.k > 1 else [], "verdict", sentence
        )
    with advice:
        _cautions(cautions)
    if analysis.fit.k > 1:
        with numbers.container():
            _pair_table(analysis)
            fragility = _sensitivity(analysis)
        with advice:
            _cautions([*filter(None, [fragility]), *cautions])
    if known:
        _picture(analysis, left)
    _about_the_fit(analysis)


def _picture(analysis: Analysis, place: DeltaGenerator) -> None:
    with place:
        st.header(
            "Each unit's slopes",
            anchor=False,
            help="Numbered discs are the groups' centres. K-means weighs each unit's slopes by how precise "
            "they are, so a unit need not belong to the centre that looks nearest.",
        )
        unit_view.scatter(analysis, "scatter")
        display.table(tables.group_table(analysis.fit), "Groups")
        if analysis.settings.common:
            display.table(tables.common_table(analysis.fit), "Common slopes")
        navigation.link("groups", "Intervals, members, all pairs and the map")


def _cautions(cautions: list[str]) -> None:
    if cautions:
        display.notice(cautions, "warning", "Before you rely on this")


def _pair_table(analysis: Analysis) -> None:
    settings = analysis.settings
    st.header("Group {} against group {}".format(*settings.pair), anchor=False, help=tables.PAIR_NOTE)
    place = st.empty()
    if not state.workspace().has_result(analysis, "pair"):
        with place.container():
            display.table(tables.table_of_tests([analysis.test()]), "The joint test")
    table = current_analysis.computed(
        analysis,
        "pair",
        "a test for each covariate",
        lambda: tables.pair_table(analysis),
        len(settings.x) - 1,
    )
    with place.container():
        current_analysis.p_table(
            tables.table_of_tests([analysis.test()]) if table is None else table, "P-values"
        )
        display.note(
            "W measures how far apart the groups are. The naive p-value is not valid here; the conditioned "
            "ones are. Read the shaded one in each row."
        )
        navigation.link("why", "Why this p-value?")


def _sensitivity(analysis: Analysis) -> str | None:
    """Show the table, and return the warning if the conclusion depends on the error model."""
    st.header(
        "Does the error model matter?",
        anchor=False,
        help="The same joint test under each assumption about the errors. ρ̂ is their estimated correlation "
        "from one period to the next.",
    )
    with display.refusals():
        result = current_analysis.computed(
            analysis,
            "sensitivity",
            "the other error models",
            lambda: (tables.sensitivity_table(analysis), sentences.sensitivity_verdict(analysis)),
            tests=4,
        )
        if result is not None:
            table, (fragile, sentence) = result
            notes = table["Note"].map(lambda note: f" ({note})" if note else "")
            table = table.assign(**{"Error model": table["Error model"].str.split(":").str[0] + notes})
            current_analysis.p_table(table.drop(columns=["W", "Note"]), "Sensitivity")
            display.note(
                "iid takes the errors as independent, ar1 lets them be serially correlated, and robust also "
                f"lets their variance change. {sentence}"
            )
            if fragile:
                assert analysis.fit.estimation is not None
                return (
                    f"{sentence.partition('. ')[0]}. Trust {trusted_covariance(analysis.fit.estimation)[0]}."
                )
    return None


def _about_the_fit(analysis: Analysis) -> None:
    fit, estimation = analysis.fit, analysis.fit.estimation
    assert estimation is not None
    if estimation.instruments:
        st.header("Instruments", anchor=False, help="A first-stage F below about 3 marks weak instruments.")
        display.text(f"In use: {', '.join(estimation.instruments)}.")
        if fit.first_stage is None:
            display.note("No covariate is endogenous, so there is no first stage.")
        else:
            display.table(tables.first_stage_table(fit), "First-stage strength")
            display.note("Each unit's own F is in the list of members on the Groups page.")
    st.header(
        "Do the slopes differ at all?", anchor=False, help="Pesaran and Yamagata's test needs no groups."
    )
    with display.refusals():
        test, table = state.workspace().result(
            analysis, "homogeneity", lambda: (fit.homogeneity(), tables.homogeneity_table(fit))
        )
        display.table(table, "Pesaran–Yamagata test")
        display.note(f"Pesaran–Yamagata pre-test: {test.conclusion} {test.caveat}")
