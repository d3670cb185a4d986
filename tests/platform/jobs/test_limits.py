from datetime import timedelta

import sqlalchemy as sa

from kynch.assessment.fits.tables import fits
from kynch.modelling.calibrations.tables import calibrations
from kynch.platform.jobs.tables import job_documents, jobs
from kynch.times import now
from tests.harness.jobs import ENDLESS, QUICK, SIMULATE, cancel, submit
from tests.harness.waiting import eventually


def test_the_queue_is_bounded_jobs_are_timed_and_old_ones_are_pruned(site):
    site.settings |= {"max_queued_jobs": 2, "job_time_limit_seconds": 2, "job_retention_days": 7}
    client = site.serve(workers=0).client
    client.ok("PUT", "/v1/plants/north", {})
    keyed = {"Idempotency-Key": "first"}
    endless = client.post(SIMULATE, json=ENDLESS, headers=keyed).json()["id"]
    old = submit(client, QUICK)

    refusal = client.post(SIMULATE, json=QUICK)
    assert (refusal.status_code, refusal.headers["Retry-After"]) == (429, "5")
    assert "limit of 2" in refusal.json()["detail"]
    assert client.post(SIMULATE, json=ENDLESS, headers=keyed).json()["id"] == endless
    assert client.post("/v1/plants/north/refits").status_code == 202
    cancel(client, old)
    behind = submit(client, QUICK)

    # Only the job that also ended long ago is old. Time in the queue is not time spent.
    with site.database() as connection:
        connection.execute(jobs.update(), {"created_at": now() - timedelta(days=9)})
        connection.execute(jobs.update().filter_by(id=old), {"ended_at": now() - timedelta(days=8)})
        made = {"id": "made", "plant_id": "north", "job_id": old, "summary": {}}
        made["created_at"] = now() - timedelta(days=8)
        connection.execute(fits.insert(), {**made, "fingerprint": "", "tests": {}})
        connection.execute(calibrations.insert(), {**made, "kind": "batch", "detail": {}})
    site.worker()

    assert client.ended(endless)["error"]["detail"] == "The job ran past the time limit of 2 s."
    eventually(lambda: client.ok("GET", f"/v1/jobs/{behind}")["started_at"], seconds=30)
    eventually(lambda: client.get(f"/v1/jobs/{old}").status_code == 404)
    with site.database() as connection:
        kept = set(connection.scalars(sa.select(job_documents.c.job_id)))
        for table in (fits, calibrations):
            assert connection.scalar(sa.select(table.c.job_id)) == old
    assert len(kept) == 3
    assert old not in kept
    assert 'kynch_failed_jobs{queue="simulations"} 0.0' not in client.get("/metrics").text
