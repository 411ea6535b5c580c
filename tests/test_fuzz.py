"""A slice of the fuzzer: whatever the input, a parser gives a result or a SelcoreError."""

import pytest

from benchmarks.fuzz import PARSERS, gives_result


@pytest.mark.parametrize("parser", PARSERS)
def test_damaged_input_gives_a_result_or_a_refusal(parser):
    outcomes = {gives_result(parser, number) for number in range(50)}
    assert outcomes == {True, False}
