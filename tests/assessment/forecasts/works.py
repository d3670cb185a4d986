"""Plants that hold part of the demo's computed month."""

import secrets
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import numpy as np

from kynch.demo.operation import FILE, SETTINGS
from tests.harness.storm_works import HOURS

START = datetime(2025, 3, 1, tzinfo=UTC)
INFLOW, UNDERFLOW, MLSS, BLANKET, OTHER_BLANKET = np.loadtxt(
    str(files("kynch.demo").joinpath(FILE)), delimiter=",", skiprows=1
).T


def time(hours, start=START):
    return (start + timedelta(hours=float(hours))).isoformat()


def step(hours):
    return np.searchsorted(HOURS, hours)


def records(first, last, start=START, **columns):
    """From hour `first` to `last` of the month. `columns` replace tank 1's; NaN is no value."""
    columns = {
        "inflow_m3_h": INFLOW,
        "underflow_m3_h": UNDERFLOW,
        "mlss_g_l": MLSS,
        "blanket_height_m": BLANKET,
    } | columns
    span = range(step(first), step(last) + 1)
    posted = [
        {"measured_at": time(HOURS[k], start), name: values[k]}
        | ({"tank": "1"} if name.startswith("blanket") else {})
        for k in span
        for name, values in columns.items()
        if not np.isnan(values[k])
    ]
    return posted + [
        {"measured_at": time(HOURS[k], start), "tank": "2", "blanket_height_m": OTHER_BLANKET[k]}
        for k in span
    ]


def new_plant(client, measurements=(), **settings):
    path = f"/v1/plants/works-{secrets.token_hex(6)}"
    client.ok("PUT", path, SETTINGS.model_dump(exclude_unset=True) | settings)
    if measurements:
        client.ok("POST", f"{path}/measurements", measurements)
    return path


def known_flows(hour, hours):
    """A request from `hour` of the month, with the flows that then came."""
    ahead = slice(step(hour), step(hour + hours))
    inputs = {"time_h": HOURS - hour, "inflow_m3_h": INFLOW, "underflow_m3_h": UNDERFLOW}
    return {
        "at": time(hour),
        "times_h": list(range(hours + 1)),
        "inputs": {name: values[ahead].tolist() for name, values in inputs.items()},
    }


def codes(result, quantity=...):
    return {each["code"] for each in result["notices"] if quantity in (..., each["quantity"])}


def width(forecast):
    return np.subtract(forecast["blanket_upper_m"], forecast["blanket_lower_m"])
