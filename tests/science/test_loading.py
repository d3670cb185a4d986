"""The figures that are read off a grid, against the search of `limiting_flux`."""

from functools import partial

import numpy as np
import pytest

from kynch.science.flux_theory import least_underflow_rate, limiting_flux
from kynch.science.hindered import vesilind
from kynch.science.loading import Loading, Tanks


def loading(velocity, feed, underflow, derating=0.8, spread=1.2):
    tanks = Tanks(np.array([1000.0]), np.array([1.0]), np.array([underflow]))
    return Loading(
        velocity, lambda x: (velocity(x) / spread, velocity(x) * spread), feed, tanks, derating
    )


def random_case(seed):
    random = np.random.default_rng(seed)
    velocity = partial(vesilind, v0=random.uniform(3, 12), n=random.uniform(0.25, 0.7))
    return velocity, random.uniform(1, 6), random.uniform(100, 1200), random.uniform(100, 2000)


def test_derating_applies_to_the_flux():
    case = loading(partial(vesilind, v0=5.0, n=0.34), 3.5, 500.0)
    assert case.tanks.capacity(case.limit) == pytest.approx(1388.1, abs=0.2)
    assert case.safe_inflow == pytest.approx(1010.5, abs=0.2)


@pytest.mark.parametrize("seed", range(25))
def test_the_capacity_and_the_least_return_flow_agree_with_a_search(seed):
    velocity, feed, underflow, inflow = random_case(seed)
    case = loading(velocity, feed, underflow)
    searched = limiting_flux(velocity, np.array([feed]), underflow / 1000)
    assert case.limit.overflow_rate == pytest.approx(searched.overflow_rate, rel=5e-4)
    assert case.limit.by_clarification == searched.by_clarification
    least = least_underflow_rate(velocity, feed, inflow / 1000)
    expected = None if least is None else pytest.approx(1000 * least, rel=1e-3)
    assert case.advise_underflow(inflow, None).least == expected


@pytest.mark.parametrize("seed", range(40))
def test_following_the_advice_does_what_it_says_and_no_other_flow_does_better(seed):
    velocity, feed, underflow, inflow = random_case(seed)
    case = loading(velocity, feed, underflow)
    advice = case.advise_underflow(inflow, most=900.0)
    others = [loading(velocity, feed, flow) for flow in np.linspace(1, 900, 30)]
    if advice.recommended is None:
        assert all(other.tanks.capacity(other.limit) < inflow for other in others)
    else:
        advised = loading(velocity, feed, advice.recommended)
        assert advised.tanks.capacity(advised.limit) >= inflow
        assert advice.recommended <= 900
        assert (advised.safe_inflow >= inflow) == advice.is_safe
        if advice.is_safe:
            assert loading(velocity, feed, 0.99 * advice.recommended).safe_inflow < inflow
        else:
            assert advised.safe_inflow > 0.99 * max(other.safe_inflow for other in others)
    highest = case.highest_safe_feed(inflow)
    assert loading(velocity, highest, underflow).safe_inflow >= inflow
    assert loading(velocity, 1.01 * highest, underflow).safe_inflow < inflow
