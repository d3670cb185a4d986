import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from tests.harness.jobs import QUICK, SIMULATE

CLIENTS = 32


def together(act):
    start = Barrier(CLIENTS)

    def when_all_are_ready(number):
        start.wait()
        return act(number)

    with ThreadPoolExecutor(CLIENTS) as pool:
        return list(pool.map(when_all_are_ready, range(CLIENTS)))


def reading(minute, ssvi=100):
    return {"measured_at": 1_750_000_000 + 60 * minute, "ssvi_ml_g": ssvi}


def stored(client, plant, **query):
    return client.ok("GET", f"{plant}/ssvi-readings", limit=10_000, **query)["items"]


def test_the_same_and_different_readings_at_once_are_counted_exactly(client, plant):
    def post(number):
        shared = [reading(minute) for minute in range(20)]
        own = [reading(100 + 5 * number + minute) for minute in range(5)]
        batch = random.Random(number).sample(shared + own, 25)
        bodies = (reading(50), batch, reading(1000 + number))
        return [client.ok("POST", f"{plant}/ssvi-readings", body) for body in bodies]

    receipts = [receipt for each in together(post) for receipt in each]

    distinct = 21 + CLIENTS * 6
    assert sum(receipt["inserted"] for receipt in receipts) == distinct
    assert sum(receipt["duplicates"] for receipt in receipts) == 21 * (CLIENTS - 1)
    assert len(stored(client, plant)) == distinct
    assert client.ok("GET", f"{plant}/ssvi-readings/series")["count"] == distinct


def test_of_rival_values_one_wins_and_the_losers_store_nothing(client, plant):
    def post(number):
        batch = [reading(1 + number, 100 + number), reading(0, 100 + number)]
        return client.post(f"{plant}/ssvi-readings", json=batch).status_code

    statuses = together(post)

    assert Counter(statuses) == {200: 1, 409: CLIENTS - 1}
    assert [each["ssvi_ml_g"] for each in stored(client, plant)] == [100 + statuses.index(200)] * 2


def test_corrections_at_once_leave_one_reading_and_all_its_history(client, plant):
    path = f"{plant}/ssvi-readings"
    together(
        lambda number: client.ok("POST", path, reading(0, 100 + number), on_conflict="replace")
    )

    [current] = stored(client, plant)
    values = [each["ssvi_ml_g"] for each in [current, *stored(client, plant, retired=True)]]
    assert sorted(values) == list(range(100, 100 + CLIENTS))


def test_one_idempotency_key_at_once_makes_one_job(client, plant):
    replies = together(
        lambda _: client.post(SIMULATE, json=QUICK, headers={"Idempotency-Key": plant})
    )

    assert {reply.status_code for reply in replies} == {202}
    assert len({reply.json()["id"] for reply in replies}) == 1
