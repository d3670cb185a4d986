"""Seeded columns from the range that plants could plausibly ask for."""

import numpy as np

from kynch.science import hindered
from kynch.science.batch.column import Column
from kynch.science.compression import (
    Compression,
    ConstantCritical,
    RelaxingCritical,
    TabulatedCritical,
)

FALLING_LAWS = ("vesilind", "cole", "diehl", "modified_vesilind")
PEAKED_LAWS = ("takacs", "modified_takacs", "renko")
CRITICALS = ("constant", "relaxing", "rising table", "wandering table", "below the start", "none")


def random_column(seed, law, critical):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    concentration = between(1.0, 6.0 if law == "renko" else 9.0)
    compression = None
    if critical != "none":
        course = _critical(critical, concentration, between)
        compression = Compression(between(2, 30), between(0.5, 10), between(1050, 2000), course)
    return Column(between(0.3, 3.0), concentration, _law(law, between), compression)


def _law(name, between):
    ssvi, cap, b = between(50, 160), between(6, 15), between(0.5, 2.0)
    tail = {"max_velocity": cap, "rh": between(0.3, 0.7), "rp": between(2, 6)}
    parameters = {
        "vesilind": {"v0": between(3, 20), "n": between(0.25, 0.7)},
        "cole": {"a": between(0.7, 6) * 3 ** (b + 1), "b": b, "max_velocity": cap},
        "diehl": {"v0": between(3, 15), "x_bar": between(1, 4), "q": between(1.5, 4)},
        "modified_vesilind": {"ssvi": ssvi, "nu": between(0.3, 0.8), "n": between(0.25, 0.5)},
        "takacs": {"v0": between(6, 20), **tail},
        "modified_takacs": {"ssvi": ssvi, "nu": between(0.4, 1.0), **tail},
        "renko": {"ssvi": ssvi, "c": between(0.4, 1.0), "beta": between(0.4, 1.2)},
    }[name]
    fraction = between(0.001, 0.01) if name.endswith("takacs") else 0.0
    return hindered.HinderedLaw(getattr(hindered, name), parameters, fraction)


def _critical(kind, concentration, between):
    final = concentration + between(0.5, 8.0)
    times = np.cumsum([between(0.03, 1.0) for _ in range(5)]) - 0.03
    values = np.array([between(0.8 * concentration, final) for _ in times])
    return {
        "constant": ConstantCritical(final),
        "relaxing": RelaxingCritical(final, between(0.05, 2.0)),
        "rising table": TabulatedCritical(times, np.sort(values)),
        "wandering table": TabulatedCritical(times, values),
        "below the start": ConstantCritical(concentration * between(0.3, 1.0)),
    }[kind]
