"""Simulations of a chosen length, for tests whose subject is the job and not its result."""

from tests.harness.waiting import eventually

SIMULATE = "/v1/simulations/batch"


def simulation(layers, minutes=600):
    """The explicit scheme's work grows with `minutes` and the square of `layers`."""
    return {
        "column_height_m": 1.0,
        "concentration_g_l": 3.0,
        "times_min": [minutes],
        "hindered": {"law": "vesilind", "v0_m_h": 10.0, "n_l_g": 0.4},
        "method": "explicit",
        "layers": layers,
    }


QUICK = simulation(10, minutes=1)
ENDLESS = simulation(4000, minutes=6000)
"""Minutes of work, near the most that is accepted."""


def submit(client, request):
    return client.ok("POST", SIMULATE, request)["id"]


def look(client, job_id):
    return client.ok("GET", f"/v1/jobs/{job_id}")


def under_way(client, job_id, since=None):
    """The job once it shows progress, in an attempt later than the one that `since` shows."""

    def progressing():
        job = look(client, job_id)
        assert job["status"] in ("accepted", "running"), job
        fresh = since is None or job["started_at"] != since["started_at"]
        return job["progress"] > 0 and fresh and job

    return eventually(progressing)


def cancel(client, *job_ids):
    return [client.ok("DELETE", f"/v1/jobs/{job_id}") for job_id in job_ids]
