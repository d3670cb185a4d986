"""A plant of 1,000 m² with a return flow of 500 m³/h, as in the reference capacities."""

from datetime import timedelta

from kynch.times import now

CLARIFIER = {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}}
USUAL = {"ssvi_ml_g": 100, "mlss_g_l": 3.5, "inflow_m3_h": 500}


def measure(client, plant, hours_ago=0.1, **values):
    time = (now() - timedelta(hours=hours_ago)).isoformat()
    client.ok("POST", f"{plant}/measurements", {"measured_at": time, **values})


def assess(client, plant, **options):
    return client.ok("GET", f"{plant}/assessment", **options)


def codes(assessment):
    return {notice["code"] for notice in assessment["notices"]}
