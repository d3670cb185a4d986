import numpy as np
import pytest

from kynch.science.forecast.signals import Signal

TIMES = np.arange(-7 * 144, 1) / 6
AHEAD = np.arange(0.0, 48.0, 0.5)


def daily(times):
    return 900 + 200 * np.sin(2 * np.pi * times / 24)


def test_each_value_holds_until_the_next():
    signal = Signal(np.array([-3.0, -1.5, -1.0]), np.array([100.0, 300.0, 200.0]))
    assert signal.means(np.arange(-4.0, 0.0), 1.0) == pytest.approx([100, 100, 200, 200])


def test_the_usual_day_takes_no_notice_of_a_storm():
    storm = np.where((TIMES > -60) & (TIMES < -50), 3000, 0)
    assert Signal(TIMES, daily(TIMES) + storm).usual(AHEAD) == pytest.approx(daily(AHEAD), abs=7)


def test_a_storm_under_way_starts_from_the_present_flow_and_fades_into_the_usual_day():
    signal = Signal(TIMES, daily(TIMES) + np.where(TIMES > -3, 1500, 0))
    low, middle, high = (signal.onward(AHEAD, deviate) for deviate in (-2.0, 0.0, 2.0))
    assert low[0] == middle[0] == high[0] == pytest.approx(2400)
    assert middle[-24:] == pytest.approx(daily(AHEAD[-24:]), abs=12)
    assert (low[1:] < middle[1:]).all()
    assert (middle[1:] < high[1:]).all()


def test_a_dropout_is_filled_with_the_usual_day():
    kept = (TIMES < -30) | (TIMES > -6)
    signal = Signal(TIMES[kept], daily(TIMES[kept]))
    assert signal.gaps() == pytest.approx(np.array([[-30, -6]]), abs=0.2)
    inside = np.arange(-27.0, -7.0)
    assert signal.filled(inside, 1 / 6) == pytest.approx(daily(inside), abs=7)
