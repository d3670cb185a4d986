"""Clients that post readings and jobs, retry as a gateway would, and keep their own account."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import sqlalchemy as sa

from kynch.assessment.fits.tables import fits
from kynch.measurements.readings.tables import readings
from kynch.platform.jobs.tables import jobs
from tests.harness import pitman
from tests.harness.jobs import SIMULATE, simulation
from tests.harness.site import Client
from tests.harness.waiting import eventually

_EPOCH = 1_750_000_000
_GIVE_UP_SECONDS = 240
_names = (f"loaded-{number}" for number in itertools.count())


class Load:
    """Runs for the length of a `with` block, and then checks that exactly its work is stored."""

    def __init__(self, site, url):
        self.plant = next(_names)
        self.readings = []
        self.jobs = []
        self.refusals = []
        self._site = site
        self._client = Client(url)
        self._path = f"/v1/plants/{self.plant}"
        self._ending = threading.Event()
        self._deadline = float("inf")
        self._pool = ThreadPoolExecutor()

    def __enter__(self):
        self._post(self._path, {"refit": {"cron": "0 0 29 2 *"}}, method="PUT")
        self._post(f"{self._path}/batch-tests", pitman.points()[:28])
        self._clients = [
            self._pool.submit(self._post_readings, "sensor", 1),
            self._pool.submit(self._post_readings, "gateway", 40),
            self._pool.submit(self._refit),
            self._pool.submit(self._simulate),
        ]
        try:
            self.catch_up()
        except BaseException as failure:
            # Clients that went on retrying would keep the whole run from ending.
            self.__exit__(type(failure))
            raise
        return self

    def __exit__(self, failure, *_):
        self._deadline = time.monotonic() + (0 if failure else _GIVE_UP_SECONDS)
        self._ending.set()
        self._pool.shutdown()
        with closing(self._client):
            if failure is None:
                for client in self._clients:
                    client.result()
                self._check()

    def catch_up(self):
        """Wait until new readings and jobs are accepted, and all jobs up to those have ended."""
        marks = len(self.readings), len(self.jobs)

        def advanced():
            for client in self._clients:
                assert not client.done(), client.result()
            return len(self.readings) > marks[0] and len(self.jobs) > marks[1]

        eventually(advanced)
        accepted = set(self.jobs)
        eventually(lambda: not accepted & self._unfinished())

    def _unfinished(self):
        with self._site.open() as database, database.read() as connection:
            return set(connection.scalars(sa.select(jobs.c.id).filter_by(ended_at=None)))

    def _turns(self, pause):
        return itertools.takewhile(lambda _: not self._ending.wait(pause), itertools.count())

    def _post_readings(self, source, size):
        for turn in self._turns(0.05):
            minutes = range(turn * size, (turn + 1) * size)
            batch = [
                {"measured_at": _EPOCH + 60 * at, "ssvi_ml_g": 50 + at % 100, "source": source}
                for at in minutes
            ]
            receipt = self._post(f"{self._path}/ssvi-readings", batch)
            assert sorted([receipt["inserted"], receipt["duplicates"]]) == [0, size], "half stored"
            self.readings += [(source, each["measured_at"], each["ssvi_ml_g"]) for each in batch]

    def _refit(self):
        for turn in self._turns(0.3):
            self._post(f"{self._path}/batch-tests", {**pitman.points()[3], "label": str(turn)})
            self._submit(f"{self._path}/refits", None, f"refit-{turn}")

    def _simulate(self):
        for turn in self._turns(0.3):
            self._submit(SIMULATE, simulation(200, minutes=300), f"simulation-{turn}")

    def _submit(self, path, body, key):
        headers = {"Idempotency-Key": f"{self.plant}-{key}", "Prefer": "wait=2"}
        self.jobs.append(self._post(path, body, headers=headers)["id"])

    def _post(self, path, body, method="POST", headers=None):
        while time.monotonic() < self._deadline:
            try:
                reply = self._client.request(method, path, json=body, headers=headers)
            except httpx.TransportError:
                pass
            else:
                if reply.is_success:
                    return reply.json()
                assert reply.status_code == 503, reply.text
                assert int(reply.headers["Retry-After"]) > 0
                self.refusals.append(reply.json()["detail"])
            time.sleep(0.2)
        raise TimeoutError(path)

    def _check(self):
        ended = [self._client.ended(job_id) for job_id in self.jobs]
        assert [job for job in ended if job["status"] != "successful"] == []
        refits = [job["result"] for job in ended if job["kind"] == "refit"]
        with self._site.open() as database, database.read() as connection:
            rows = connection.execute(readings.select().filter_by(plant_id=self.plant))
            stored = [(row.source, row.measured_at.timestamp(), row.ssvi_ml_g) for row in rows]
            submitted = connection.scalars(sa.select(jobs.c.id).where(jobs.c.id >= min(self.jobs)))
            assert sorted(submitted) == sorted(self.jobs)
            made = connection.execute(fits.select().filter_by(plant_id=self.plant)).all()
        assert sorted(stored) == sorted(self.readings)
        series = self._client.ok("GET", f"{self._path}/ssvi-readings/series")
        assert series["count"] == len(self.readings)
        fitted = [refit["fit_id"] for refit in refits if refit["outcome"] == "fitted"]
        assert sorted(fit.id for fit in made) == sorted(fitted)
        assert len({fit.fingerprint for fit in made}) == len(made) > 0
