import pytest

from kynch.science.ssvi.index_ratios import DailyIndex, IndexRatios


def ratio(*indices):
    return IndexRatios(DailyIndex(*index) for index in indices).ratio("dsvi", "svi")


def test_values_of_one_day_give_the_ratio_and_outweigh_those_of_different_days():
    assert ratio((1, "dsvi", 120), (1, "svi", 160), (2, "dsvi", 150), (3, "svi", 100)) == 0.75


def test_values_by_turns_give_it_but_todays_change_stays_a_change():
    by_turns = (1, "dsvi", 120), (2, "svi", 160), (3, "dsvi", 120)
    assert ratio(*by_turns, (4, "svi", 320)) == pytest.approx(0.75)


@pytest.mark.parametrize(
    "indices",
    [
        [(1, "dsvi", 120), (2, "svi", 300), (3, "svi", 300), (4, "svi", 300)],
        [(1, "dsvi", 120), (11, "svi", 160), (21, "dsvi", 120), (31, "svi", 160)],
        [(1, "dsvi", 120), (1, "svi", 160), (100, "svi", 160)],
    ],
    ids=["one change of method", "far apart", "long ago"],
)
def test_values_that_do_not_interleave_give_none(indices):
    assert ratio(*indices) is None
