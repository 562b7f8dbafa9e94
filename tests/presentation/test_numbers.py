import pytest

from vaxplan.outcomes.statistic import Statistic
from vaxplan.presentation.numbers import column_text, interval_text, value_and_interval


@pytest.mark.parametrize(
    ("numbers", "percent", "text"),
    [
        ((9327.68, 8822.7, 9832.7), False, "9,300 (8,800 to 9,800)"),
        ((-0.0121, -0.031, 0.007), True, "−1.2% (−3.1% to 0.7%)"),
        ((12.8449,), False, "12.8"),
        ((999.7,), False, "1,000"),
        ((0.0, 0.0, 0.0), True, "0%"),
        ((0.125,), True, "12.5%"),
        ((0.00001234,), False, "0.0000123"),
    ],
)
def test_numbers_keep_only_the_digits_that_they_have(numbers, percent, text):
    assert interval_text(*numbers, percent=percent) == text


def test_one_replicate_has_no_interval():
    assert value_and_interval(Statistic.of([25484.0])) == ("25,480", "")


def test_a_column_has_the_decimals_of_its_largest_number():
    assert column_text([0.0000946, 0.687, -0.0023, -1e-9]) == ["0.000", "0.687", "−0.002", "0.000"]
    assert column_text([12345.6, 0.4]) == ["12,346", "0"]
    assert column_text([0, 0]) == ["0", "0"]
