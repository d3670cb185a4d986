"""The demo's works with two tanks, whose month is computed by the clarifier's solver.

Its sludge is not the prior's, its grid is finer than a forecast's, and its blanket is where the
profile crosses a threshold. So a forecast's model cannot match it exactly, as with a real tank.
`python -m tests.harness.storm_works` writes the demo's file anew.
"""

from importlib.resources import files

import numpy as np

from kynch.demo.operation import COLUMNS, DAYS, FILE, SETTINGS, STEPS_A_DAY
from kynch.plants.tanks import share_flows
from kynch.science.clarifier.problem import BurgerDiehl, Clarifier, Feed, Tank
from kynch.science.clarifier.simulation import simulate_together
from kynch.science.compression import Compression, ConstantCritical
from kynch.science.hindered import HinderedLaw, vesilind

HOURS = np.arange(DAYS * STEPS_A_DAY) * 24 / STEPS_A_DAY
STORM_HOUR = 25 * 24 + 18
SHOWER_HOUR = 9 * 24 + 10
LAW = HinderedLaw(vesilind, {"v0": 6.2, "n": 0.39})
COMPRESSION = Compression(4.0, 4.0, 1050.0, ConstantCritical(5.5), 998.0)
# The weirs are not level, so the first tank takes a little more than its share by area.
UNEVEN = np.array([1.06, 0.955])


def flows():
    random, day = np.random.default_rng(14), 2 * np.pi * HOURS / 24
    dry = 1 + 0.2 * np.sin(day - 2.3) + 0.08 * np.sin(2 * day + 2.6)
    dry *= 1 + 0.04 * np.sin(day * 4 / DAYS) + 0.025 * random.standard_normal(HOURS.size)
    inflow = 600 * dry + rain(STORM_HOUR, 1300, 6) + rain(SHOWER_HOUR, 650, 3)
    followed = np.convolve(inflow, np.full(4, 0.25))[: HOURS.size]
    underflow = np.clip(400 + 0.2 * (followed - 800), 400, 620) + random.normal(0, 3, HOURS.size)
    return inflow.round(), underflow.round()


def rain(start, peak, hours):
    since = np.maximum(HOURS - start, 0)
    return peak * -np.expm1(-since / 0.7) * np.exp(-np.maximum(since - hours, 0) / 2.5)


def operate(hours, inflow, underflow):
    """Each tank's run from a steady start."""
    tanks = share_flows(SETTINGS.tanks)
    shares = UNEVEN * [tank.share for tank in tanks]
    clarifiers = [
        Clarifier(
            BurgerDiehl(COMPRESSION),
            Tank(tank.area_m2, tank.depth_m, 1.4),
            80,
            LAW,
            Feed(
                hours,
                share / shares.sum() * inflow + tank.share * underflow,
                tank.share * underflow,
                np.full(hours.size, 3.6),
            ),
        )
        for tank, share in zip(tanks, shares, strict=True)
    ]
    volume = SETTINGS.aeration_volume_m3
    return simulate_together(
        clarifiers, ["steady"] * 2, hours, aeration_volume=volume, blanket_threshold=3.0
    )


def month():
    """The demo's columns. Its last two days also come first, so that its end joins its start."""
    inflow, underflow = flows()
    steps = np.arange(-2 * STEPS_A_DAY, HOURS.size)
    runs = operate(steps * 24 / STEPS_A_DAY, inflow[steps], underflow[steps])
    noise = np.random.default_rng(41).standard_normal((3, HOURS.size))
    mlss = runs[0].mlss[steps >= 0] + 0.02 * noise[2]
    blankets = [run.blanket_height[steps >= 0] for run in runs] + 0.02 * noise[:2]
    return np.column_stack([inflow, underflow, mlss, *blankets]).round(2)


if __name__ == "__main__":
    path = str(files("kynch.demo").joinpath(FILE))
    np.savetxt(path, month(), "%g", ",", header=",".join(COLUMNS), comments="")
