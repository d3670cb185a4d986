"""Made-up settling tests, and how well each model predicts the next from those before."""

from contextlib import suppress

import numpy as np

from kynch.science.errors import FitError
from kynch.science.flux_theory import limiting_flux
from kynch.science.ssvi import tracking
from kynch.science.ssvi.fitting import fit_velocities
from kynch.science.ssvi.indexed import published_state
from tests.harness.pitman import GROUPS


def capacity(velocity):
    """Of 1,000 m² fed at 3.5 g/L, with a return flow of 500 m³/h."""
    return 1000.0 * limiting_flux(velocity, np.array([3.5]), 0.5).overflow_rate


def against_pitmans_groups(random=None, blunder=1.0):
    """For each group, the capacity's relative error and whether its range holds the group's own.

    With `random`, the model has 18 tests of the group at 2 to 7 g/L with 3 % noise, on three days
    a month before. One of them is multiplied by `blunder`.
    """
    for group in GROUPS:
        ssvi = (group["ssvi_low_ml_g"] + group["ssvi_high_ml_g"]) / 2

        def own(concentration, group=group):
            return group["v0_m_h"] * np.exp(-group["n_l_g"] * concentration)

        state = published_state("stirred")
        if random is not None:
            concentration = np.tile(np.arange(2.0, 8.0), 3)
            velocity = own(concentration) * random.normal(1.0, 0.03, 18)
            velocity[random.integers(18)] *= blunder
            days = np.repeat([0.0, 1.0, 2.0], 6)
            tests = tracking.Tests(days, concentration, np.full(18, ssvi), velocity)
            *_, last = tracking.track(tests, "stirred")
            state = last.state
        yield _judged(state.relation(30.0), ssvi, own)


def drifting_tests(seed, days, blunders=0.0):
    return drifting_sludge(seed, days, blunders)[0]


def against_drifting_sludges(seeds, days):
    """As `against_pitmans_groups`, on the last day of each."""
    for seed in seeds:
        tests, last_curve = drifting_sludge(seed, days)
        *_, last = tracking.track(tests, "stirred")
        yield _judged(last.state.relation(), tests.index[-1], last_curve)


def _judged(relation, ssvi, true_velocity):
    truth, (lower, upper) = capacity(true_velocity).item(), relation.range_of(capacity, ssvi)
    median = capacity(lambda concentration: relation.velocity(concentration, ssvi))
    return median.item() / truth - 1.0, lower.item() < truth < upper.item()


def drifting_sludge(seed, days, blunders=0.0):
    """A test a day of a sludge that drifts by 22 % over some ten days, unseen by its index.

    Its curve is not the model's prior. The tests have 7 % noise with heavy tails, the MLSS and the
    index 4 %, and the share `blunders` of the tests is out by a factor of about two. With the
    tests comes the last day's true curve.
    """
    random = np.random.default_rng(seed)

    def drift(size, time_constant):
        fading, values = np.exp(-1.0 / time_constant), [size * random.normal()]
        for shock in size * np.sqrt(1.0 - fading**2) * random.normal(size=days - 1):
            values.append(fading * values[-1] + shock)
        return np.array(values)

    concentration, ssvi = 3.0 * np.exp(drift(0.15, 20)), 90.0 * np.exp(drift(0.2, 30))
    v0, n = 6.0 * (ssvi / 100) ** -0.5 * np.exp(drift(0.22, 10)), 0.25 + 0.0012 * ssvi
    noise = 0.07 * np.sqrt(3 / 5) * random.standard_t(5, days)
    noise += (random.random(days) < blunders) * random.normal(0.0, 0.7, days)
    tests = tracking.Tests(
        np.arange(float(days)),
        concentration * random.lognormal(0.0, 0.04, days),
        ssvi * random.lognormal(0.0, 0.04, days),
        v0 * np.exp(noise - n * concentration),
    )
    return tests, lambda thicker: v0[-1] * np.exp(-n[-1] * thicker)


def indexed_errors(tests, first):
    """The errors in ln V from test number `first` on, and the share that the band held."""
    steps = list(tracking.track(tests, "stirred"))[first:]
    held = [abs(step.band_widths) <= 1.0 for step in steps]
    return np.array([step.log_error for step in steps]), np.array(held)


def refitted_errors(model, tests, first, every=1, window_days=np.inf):
    """The same errors for one of Renko's models. A fit that fails leaves the last one."""
    parameters, errors = model.published, []
    for test in range(first, tests.day.size):
        if (test - first) % every == 0:
            used = np.flatnonzero(tests.day[:test] >= tests.day[test - 1] - window_days)
            points = tests.concentration[used], tests.index[used], tests.velocity[used]
            with suppress(FitError):
                parameters = fit_velocities(model, *points).parameters
        predicted = model.formula(tests.concentration[test], tests.index[test], **parameters)
        errors.append(np.log(tests.velocity[test] / predicted))
    return np.array(errors)


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))
