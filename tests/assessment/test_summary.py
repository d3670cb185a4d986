from datetime import UTC, datetime, timedelta

from tests.harness import pitman

CLARIFIER = {"area_m2": 1000, "underflow_m3_h": 500}


def post_reading(client, plant, hours_ago, **values):
    time = (datetime.now(UTC) - timedelta(hours=hours_ago)).isoformat()
    client.ok("POST", f"{plant}/ssvi-readings", {"measured_at": time, "ssvi_ml_g": 100, **values})


def attention(client, plant):
    concerns = client.ok("GET", f"{plant}/summary")["attention"]
    return " ".join(each["detail"] for each in concerns if each["about"] != "service")


def test_it_names_what_the_capacity_lacks_until_it_has_all(client, plant):
    def summary():
        return client.ok("GET", f"{plant}/summary")

    assert (summary()["reading"], summary()["fit"], attention(client, plant)) == (None, None, "")
    assert summary()["capacity_needs"] == "ssvi"
    post_reading(client, plant, 2)
    assert summary()["capacity_needs"] == "clarifier"
    client.ok("PUT", plant, {"clarifier": CLARIFIER})
    assert summary()["capacity_needs"] == "mlss"
    post_reading(client, plant, 1, mlss_g_l=3.5)
    assert summary()["capacity_needs"] is None
    assert summary()["capacities"] == {
        model: client.ok("GET", f"{plant}/capacity", model=model)
        for model in ("renko", "modified_vesilind")
    }


def test_a_concern_lasts_as_long_as_its_cause(client, plant):
    post_reading(client, plant, 100)
    assert "stale" in attention(client, plant)
    post_reading(client, plant, 1)
    assert "stale" not in attention(client, plant)
    assert "published parameters" in attention(client, plant)

    client.ok("POST", f"{plant}/batch-tests", pitman.points()[:2])
    client.result(f"{plant}/refits")
    assert "The last refit made no fit" in attention(client, plant)
    ids = client.ok("POST", f"{plant}/batch-tests", pitman.points())["ids"]
    client.result(f"{plant}/refits")
    fit = client.ok("GET", f"{plant}/fits/current")
    assert attention(client, plant) == " ".join(fit["warnings"])

    client.ok("DELETE", f"{plant}/batch-tests/{ids[0]}")
    assert "tests have changed" in attention(client, plant)


def test_it_says_when_the_models_disagree(client, plant):
    client.ok("PUT", plant, {"clarifier": CLARIFIER})

    def disagreement(ssvi, hours_ago):
        post_reading(client, plant, hours_ago, ssvi_ml_g=ssvi, mlss_g_l=3.5)
        summary = client.ok("GET", f"{plant}/summary")
        low, high = sorted(each["max_inflow_m3_h"] for each in summary["capacities"].values())
        return high > 1.2 * low, any("disagree" in note for note in summary["capacity_notes"])

    assert disagreement(135, hours_ago=2) == (True, True)
    assert disagreement(60, hours_ago=1) == (False, False)
