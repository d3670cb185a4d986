"""Forecasts of a real tank against the yardstick of Vetter et al. (2024), and what they cost.

The data are theirs: 14.5 days of one clarifier, whose size they do not give and which is assumed.
The fortnight is cut into four parts, and each is forecast by models fitted to the other three.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import optimize, signal, special

from kynch.assessment.forecasts.schedule import Schedule
from kynch.assessment.forecasts.tasks import RECALIBRATION, REFRESH
from kynch.measurements.tables import series
from kynch.plants.schemas import PlantSettings
from kynch.plants.tables import plants
from kynch.platform.database.migrate import migrate
from kynch.science.forecast.calibration import Calibration, calibrate
from kynch.science.forecast.outlook import Line, LineTank, find_band, likeliest
from kynch.science.forecast.parameters import prior_belief
from kynch.science.forecast.state import WINDOW_HOURS, estimate_state
from kynch.science.forecast.tank_model import Flows, Geometry, Record
from kynch.science.forecast.warm_up import warm_up
from kynch.times import now
from tests.benchmarks.bench_clarifier import BENCHMARK, best_of_three, run_peer

SAMPLE = Path(__file__).parents[3] / "shared/samples/public/blanket/first-fortnight.csv"
TANK, SHARE = Geometry(700.0, 3.5), 0.1
PRIOR = prior_belief(5.59, 0.419, np.array([[0.138, -0.021], [-0.021, 0.011]]))
"""What a plant with no settling index is given."""
STEP = 1 / 6
AHEAD = np.array([6, 12, 24, 48])
PARTS = [0, 3 * 144, 7 * 144, 1541, 2077]
"""In steps. The first two hold a storm each."""
UNSETTLED = 48
SENSOR_NOISE = 0.05


@pytest.fixture(scope="module")
def data():
    if not SAMPLE.exists():
        pytest.skip("the data are not distributed")
    warm_up()
    return np.loadtxt(SAMPLE, delimiter=",", skiprows=1, usecols=range(1, 5)).T


def record_of(data, first, last, blanket=None):
    heights, inflow, mlss, underflow = data[:, first : last + 1]
    flows = Flows(STEP * np.arange(heights.size), SHARE * inflow, underflow, mlss)
    return Record(TANK, flows, heights if blanket is None else blanket)


class Yardstick:
    """dx = (μ − x)/θ·dt + σ·dW under a Kalman filter, fitted by maximum likelihood."""

    def __init__(self, data, blanket):
        self.data = data
        fit = optimize.minimize(lambda p: self.filter(p, blanket)[0], [1.5, -1.5, 1.4, -1.3, -3.0])
        self.parameters = fit.x
        self.states = self.filter(fit.x, data[0])[1]

    def pull(self, parameters):
        """The share of its distance from μ that x keeps over a step, and μ."""
        log_theta, b0, b1, b2, _ = parameters
        _, inflow, mlss, underflow = self.data
        mu = TANK.depth * special.expit(b0 + b1 * inflow * mlss / 1e4 + b2 * underflow / 100)
        return float(np.exp(-STEP / np.exp(log_theta))), mu

    def filter(self, parameters, blanket):
        kept, means = self.pull(parameters)
        added = float(np.exp(2 * parameters[4] + parameters[0]) / 2 * (1 - kept**2))
        x, variance, steps = float(self.data[0, 0]), 1.0, []
        for reading, mean in zip(blanket.tolist(), means.tolist(), strict=True):
            surprise, total = reading - x, variance + SENSOR_NOISE**2
            if reading >= 0:
                x, variance = x + variance / total * surprise, variance - variance**2 / total
            steps.append((x, surprise, total))
            x, variance = mean + kept * (x - mean), kept**2 * variance + added
        states, surprises, totals = np.transpose(steps)
        return np.nansum(np.log(totals) + surprises**2 / totals), states

    def forecast(self, origin):
        kept, means = self.pull(self.parameters)
        coming = means[origin : origin + AHEAD[-1]]
        course, _ = signal.lfilter([1 - kept], [1, -kept], coming, zi=[kept * self.states[origin]])
        return course[AHEAD - 1]


def forecast(data, calibration, origin, steps):
    """The likeliest blanket and its band, with the flows known."""
    past = record_of(data, max(0, origin - round(WINDOW_HOURS / STEP)), origin)
    tank = LineTank(estimate_state(past, calibration), TANK.depth, 1.0, 1.0)
    flows = record_of(data, origin, origin + steps).flows
    [readings] = Line([tank]).ensemble([flows] * len(tank.state.members))
    band = find_band(tank, flows.times, readings)
    return np.array([likeliest(readings), band.lower, band.upper])


def test_the_yardstick_is_the_published_one(figure, data):
    log_theta, *slopes, log_sigma = Yardstick(data, data[0]).parameters
    found, given = (
        [np.exp(log_theta), *slopes, np.exp(log_sigma)],
        [5.456, -1.52, 1.437, -1.304, 0.0404],
    )
    off = 100 * np.abs(np.divide(found, given) - 1).max()
    figure("The yardstick's parameters against their reference values", off, "%", at_most=0.5)


def test_forecasts_of_days_that_the_fit_never_saw(figure, data):
    blanket, steps, rows = data[0], np.arange(data.shape[1]), []
    for first, end in pairwise(PARTS):
        known = np.where((steps < UNSETTLED) | ((first <= steps) & (steps < end)), np.nan, blanket)
        fit, yardstick = (
            calibrate(record_of(data, 0, steps[-1], known), PRIOR),
            Yardstick(data, known),
        )
        aged = Calibration(fit.belief.aged(days=2), fit.misfit)
        for origin in range(max(first, 2 * UNSETTLED), end - AHEAD[-1]):
            # Each half hour near a storm, and otherwise each two hours, with a weight to match.
            every = 3 if blanket[origin : origin + AHEAD[-1] + 1].max() > 1 else 12
            if origin % every == 0:
                ours = forecast(data, aged, origin, AHEAD[-1])[:, AHEAD]
                others = yardstick.forecast(origin), np.full(4, blanket[origin])
                rows.append([*ours, *others, blanket[origin + AHEAD], np.full(4, every)])
    ours, lower, upper, yardstick, staying, came, weights = np.swapaxes(rows, 0, 1)

    def rmse(heights, counted):
        return np.sqrt(np.average((heights - came) ** 2, axis=0, weights=weights * counted))

    for name, counted, target in (("", 1, 0.9), (", above 1 m", came > 1, 1.1)):
        for model, heights in (("Kynch", ours), ("yardstick", yardstick), ("staying", staying)):
            for hours, error in zip(AHEAD * STEP, rmse(heights, counted), strict=True):
                figure(f"RMS error at {hours:g} h{name}, {model}", error, "m")
        ratio = np.exp(np.log(rmse(ours, counted) / rmse(yardstick, counted)).mean())
        figure(f"RMS error{name}, geometric mean", ratio, "of the yardstick's", at_most=target)
    held = (lower <= came) & (came <= upper)
    figure("The 95 % band holds", 100 * np.average(held, weights=weights), "%", at_least=90)
    figure("The 95 % band holds", 100 * np.average(held, weights=weights), "%", at_most=98)
    figure(
        "The 95 % band holds, above 1 m", 100 * np.average(held, weights=weights * (came > 1)), "%"
    )


def test_the_cost_against_the_peer(figure, data):
    _, peer = best_of_three(run_peer, BENCHMARK.feed)
    started = time.process_time()
    fit = calibrate(record_of(data, 0, data.shape[1] - 1), PRIOR)
    figure(
        "Calibrating a fortnight", (time.process_time() - started) / peer, "peer runs", at_most=30
    )
    aged = Calibration(fit.belief.aged(days=2), fit.misfit)
    seconds = [best_of_three(forecast, data, aged, at, 144)[1] for at in range(450, 1900, 150)]
    figure(
        "A day's forecast with its state and band",
        np.mean(seconds) / peer,
        "peer runs",
        at_most=0.1,
    )


@pytest.mark.usefixtures("data")
def test_a_calibrations_memory_through_the_service(figure, sqlite_site):
    server, path = sqlite_site.serve(workers=1), "/v1/plants/vetter"
    tank = {"id": "1", "area_m2": TANK.area, "depth_m": TANK.depth}
    server.client.ok("PUT", path, {"tanks": [tank], "inflow_share": SHARE})
    assert server.client.post(f"{path}/measurements", content=SAMPLE.read_bytes()).is_success
    api = psutil.Process(server.popen.pid)

    def megabytes():
        return sum(each.memory_info().rss for each in [api, *api.children(recursive=True)]) / 2**20

    server.client.result(f"{path}/forecasts")
    idle = peak = megabytes()
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(server.client.result, f"{path}/tank-calibrations")
        while not job.done():
            peak = max(peak, megabytes())
            time.sleep(0.02)
    fit = job.result()
    figure("Calibrating a fortnight, API and worker", peak - idle, "MB above idle", at_most=300)
    figure("Its error", fit["rmse_m"] / fit["persistence_rmse_m"], "of staying's", at_most=0.6)


def test_the_schedules_cost_with_many_plants(figure, sqlite_site):
    plant = {"created_at": now(), "next_refit_at": now(), "settings": PlantSettings().model_dump()}
    meter, seconds = {"quantity": "inflow_m3_h", "tank": ""}, []
    sqlite_site.settings["data_dir"].mkdir(exist_ok=True)
    with sqlite_site.open() as database:
        migrate(database)
        for numbers in (range(100), range(100, 10_000)):
            with database.write() as connection:
                ids = [f"p{number:05}" for number in numbers]
                connection.execute(plants.insert(), [plant | {"id": each} for each in ids])
                connection.execute(series.insert(), [meter | {"plant_id": each} for each in ids])
            seconds.append(best_of_three(lambda: Schedule(REFRESH, RECALIBRATION)(database))[1])
    figure("The schedule's look at 10,000 plants", 1000 * seconds[1], "ms each second")
    figure("The same against 100 plants", seconds[1] / seconds[0], "times", at_most=2)


def test_the_second_week_through_the_service(figure, data, sqlite_client):
    """As a plant would: its file as it is, a calibration on the first week, and then forecasts."""
    plant, week, start = "/v1/plants/vetter", PARTS[2], datetime(2024, 1, 1, tzinfo=UTC)
    blanket, steps = data[0], np.arange(data.shape[1])

    def moment(step):
        return (start + timedelta(hours=STEP * step)).isoformat()

    tank = {"id": "1", "area_m2": TANK.area, "depth_m": TANK.depth}
    sqlite_client.ok("PUT", plant, {"tanks": [tank], "inflow_share": SHARE})
    sqlite_client.post(f"{plant}/measurements", content=SAMPLE.read_bytes()).raise_for_status()
    sqlite_client.result(f"{plant}/tank-calibrations", {"tank": "1", "to": moment(week)})
    yardstick = Yardstick(data, np.where((steps < UNSETTLED) | (steps > week), np.nan, blanket))
    rows = []
    for origin in range(week, steps[-1] - AHEAD[-1], 13):
        _, inflow, mlss, underflow = data[:, origin : origin + AHEAD[-1]].tolist()
        flows = {"inflow_m3_h": inflow, "underflow_m3_h": underflow, "mlss_g_l": mlss}
        inputs = flows | {"time_h": (STEP * np.arange(AHEAD[-1])).tolist()}
        request = {"at": moment(origin), "times_h": (STEP * AHEAD).tolist(), "inputs": inputs}
        result = sqlite_client.result(f"{plant}/forecasts", request)
        band = [result[f"blanket_{name}_m"] for name in ("height", "lower", "upper")]
        rows.append([*band, yardstick.forecast(origin), blanket[origin + AHEAD]])
    ours, lower, upper, theirs, came = np.swapaxes(rows, 0, 1)
    errors = [np.sqrt(((heights - came) ** 2).mean(axis=0)) for heights in (ours, theirs)]
    ratio = np.exp(np.log(errors[0] / errors[1]).mean())
    label = f"The second week through the service, {len(rows)} forecasts"
    figure(f"{label}: RMS error", ratio, "of the yardstick's", at_most=0.9)
    figure(f"{label}: the band holds", 100 * ((lower <= came) & (came <= upper)).mean(), "%")
