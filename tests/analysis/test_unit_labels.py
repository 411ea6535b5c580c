import pandas as pd
import pytest

from selcore import SelcoreError
from selcore.analysis.unit_labels import UnitLabels, read_labels


@pytest.mark.parametrize(
    "text",
    [
        "firm,club\n007,A\nNA,B\nx,\n",
        "\ufefffirm;club\r\n007;A\r\n\r\nNA; B\r\n",
        'firm,size,Group,remark\n007,1,A,\nNA,2,B,\nx,3,,"too short, sadly"\n',
    ],
)
def test_ids_stay_text_and_a_unit_may_have_no_group(text):
    assert read_labels("groups.csv", text.encode()) == {"007": "A", "NA": "B"}


def test_our_own_file_of_groups_can_be_read_back():
    text = "firm,group,reason,note\n'=A1,1,,An apostrophe\n'b,2,,\n"
    assert read_labels("groups.csv", text.encode()) == {"=A1": "1", "'b": "2"}
    assert read_labels("groups.csv", b"state,firm,group,reason\nNY,a,1,\n") == {"NY / a": "1"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"firm\na\n", "must have a header"),
        (b"firm,a,b\nx,1,2\n", "none is named 'group'"),
        (b"firm,group\nx,1\nx,2\n", "'x' is in two groups"),
        (b"firm,group\nx,1,2\n", "row of 'x' has 3 fields"),
        (b"firm,group\n\xe9,1\n", "UTF-8"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(content, message):
    with pytest.raises(SelcoreError, match=message):
        read_labels("groups.csv", content)


def test_a_series_and_its_text_are_the_same_labels():
    labels = UnitLabels(pd.Series([1.0, 2.0, None], [10, 20, 30]))
    assert {labels, UnitLabels({"20": "2", "10": "1"})} == {labels}
