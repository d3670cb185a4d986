from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from kynch.science.flux_theory import least_underflow_rate, limiting_flux
from kynch.science.hindered import renko, vesilind

FEEDS = st.floats(0.5, 12.0)
UNDERFLOW_RATES = st.floats(0.01, 3.0)


@given(st.floats(2.0, 20.0), st.floats(0.15, 0.9), FEEDS, UNDERFLOW_RATES)
def test_vesilinds_limit_is_the_lambert_w_closed_form(v0, n, feed, rate):
    velocity = partial(vesilind, v0=v0, n=n)
    candidates = [feed]
    if rate < v0 / np.e**2:
        candidates.append(max(feed, (1.0 - lambertw(-np.e * rate / v0, -1).real) / n))
    expected = min(x * (velocity(x) + rate) for x in candidates)
    assert limiting_flux(velocity, np.array([feed]), rate).flux == pytest.approx([expected], 1e-10)


@given(st.floats(40.0, 300.0), st.floats(0.01, 2.0), FEEDS, UNDERFLOW_RATES)
def test_renkos_limit_lies_at_the_feed_or_where_the_sludge_stops(ssvi, beta, feed, rate):
    velocity = partial(renko, ssvi=ssvi, c=0.69, beta=beta)
    stop = max(np.roots([1.0, -1000.0 / ssvi, beta]))
    expected = min(feed * (velocity(feed) + rate), max(stop, feed) * rate)
    assert limiting_flux(velocity, np.array([feed]), rate).flux == pytest.approx([expected], 1e-8)


@given(st.floats(1.0, 6.0), st.floats(0.05, 0.99))
def test_the_least_underflow_just_holds_the_inflow(feed, share_of_velocity):
    velocity = partial(vesilind, v0=7.0, n=0.4)
    overflow = share_of_velocity * velocity(feed)
    thicker = np.linspace(feed + 1e-6, 60.0, 200_001)
    # The flattest line from the state point that stays under the flux curve.
    expected = np.max((feed * overflow - thicker * velocity(thicker)) / (thicker - feed))
    assert least_underflow_rate(velocity, feed, overflow) == pytest.approx(expected, rel=1e-4)
    assert least_underflow_rate(velocity, feed, 1.01 * velocity(feed)) is None
