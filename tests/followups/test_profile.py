"""Other columns' means by group."""

import numpy as np
import pytest

import selcore
from selcore.simulation.designs import Design, draw


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    frame = draw(Design("1", 30, 10, 1.0, missing=0.2), rng).to_frame()
    return frame.assign(
        noise=np.where(rng.random(len(frame)) < 0.1, np.nan, rng.standard_normal(len(frame))),
        coast=np.where(frame["unit"] % 4 == 0, "<b>yes", "no"),
        name=frame["unit"].map("firm {}".format),
    ).sample(frac=1, random_state=0)


def test_means_are_over_units_and_over_the_rows_in_use(frame):
    frame.loc[frame["time"] == 1, ["y", "noise"]] = np.nan, 1e6
    fit = selcore.fit(frame, "y", ["x1", "x2"], "unit", "time", 3)
    for result in (fit, fit.split(1)):
        used = frame[(frame["time"] > 1) & frame["unit"].isin(result.groups.index)]
        profile = result.profile(["noise", "coast"])
        for variable, values in (("noise", used["noise"]), ("coast: no", used["coast"] == "no")):
            own = values.groupby(used["unit"]).mean()
            expected = own.groupby(result.groups).agg(["mean", "std", "count"])
            expected["z"] = (expected["mean"] - own.mean()) / own.std()
            np.testing.assert_allclose(profile.loc[variable], expected)


def test_by_default_the_other_columns_come_by_how_much_they_differ(frame):
    fit = selcore.fit(frame.set_index(["unit", "time"]), "y", ["x1", "x2"], k=3)
    variables = fit.profile().index.unique("variable").tolist()
    assert variables[0] == "true_group"
    assert set(variables) == {"true_group", "noise", "coast: <b>yes", "coast: no"}
    figure = fit.plot("profile")
    assert "coast: &lt;b&gt;yes" in figure.layout.yaxis.ticktext
    assert "Descriptive" in figure.layout.xaxis.title.text


@pytest.mark.parametrize(
    ("column", "message"), [("nois", "Did you mean 'noise'"), ("name", "cannot be averaged")]
)
def test_a_column_that_cannot_be_described_is_refused(frame, column, message):
    with pytest.raises(selcore.SelcoreError, match=message):
        selcore.fit(frame, "y", "x1", "unit", "time").profile(column)
