"""Uploads and their undoing, saved mappings, large imports, and deleting a plant."""

import csv
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from kynch.errors import Unavailable
from kynch.measurements import uploads, writing
from kynch.measurements.batches import value_batches
from kynch.measurements.history import newest_values, values_between
from kynch.measurements.plant_deletion import delete_plant
from kynch.measurements.reconcile import Fate
from kynch.measurements.tables import measurements
from kynch.measurements.values import Values
from kynch.plants.schemas import PlantSettings
from kynch.plants.store import put_plant
from kynch.platform.database.migrate import migrate
from kynch.platform.http.access import Scope
from kynch.platform.keys.store import create_key, list_keys
from kynch.wiring.catalogue import TABLES
from tests.harness.imports import as_csv, made_up
from tests.harness.rows import every_row, fill
from tests.harness.waiting import eventually

SHEET = "Date,MLSS (g/L),ZSV (m/h),Inflow (m3/h)\n2026-03-02,3.4,2.0,900\n2026-03-03,3.6,,950\n"


def send(client, plant, sheet, route="measurements", **options):
    reply = client.post(f"{plant}/{route}", content=sheet, params=options)
    assert reply.is_success, reply.text
    return reply.json()


def listed(client, plant, route="measurements", **options):
    return client.ok("GET", f"{plant}/{route}", **options)["items"]


def undo(client, plant, receipt):
    client.ok("DELETE", f"{plant}/uploads/{receipt['upload_id']}")


def state(client, plant):
    return (
        sorted(each["value"] for each in listed(client, plant)),
        [test["concentration_g_l"] for test in listed(client, plant, "batch-tests")],
        client.ok("GET", f"{plant}/measurements/series", quantity="mlss_g_l")["value"],
    )


def test_undoing_an_upload_brings_back_what_it_replaced_and_it_can_be_sent_again(client, plant):
    first = send(client, plant, SHEET)
    before = state(client, plant)
    assert before == ([2, 3.4, 3.6, 900, 950], [3.4], [3.4, 3.6])
    changed = SHEET.replace("3.4", "4.4") + "2026-03-04,3.8,1.5,\n"
    second = send(client, plant, changed, on_conflict="replace")
    after = state(client, plant)
    assert after[1] == [4.4, 3.8]
    told = [
        (u["inserted"], u["replaced"], u["batch_tests"]) for u in listed(client, plant, "uploads")
    ]
    assert told == [(5, 0, 1), (3, 1, 2)]

    undo(client, plant, second)
    undo(client, plant, second)
    assert state(client, plant) == before
    assert [each["id"] for each in listed(client, plant, "uploads")] == [first["upload_id"]]
    undo(client, plant, first)
    assert state(client, plant) == ([], [], [])
    send(client, plant, changed)
    assert state(client, plant) == after


@pytest.mark.parametrize("seed", range(3))
def test_uploads_undone_in_any_order_leave_the_last_of_the_rest_standing(client, plant, seed):
    chance, sent = random.Random(seed), {}
    for number in range(1, 6):
        hours = chance.sample(range(4), 3)
        body = [
            {"measured_at": 1772438400 + 3600 * h, "inflow_m3_h": 10 * h + number} for h in hours
        ]
        receipt = client.ok("POST", f"{plant}/measurements", body, on_conflict="replace")
        sent[receipt["upload_id"]] = {each["measured_at"]: each["inflow_m3_h"] for each in body}
    for upload_id in chance.sample(list(sent), len(sent)):
        undo(client, plant, {"upload_id": upload_id})
        del sent[upload_id]
        standing = {time: value for each in sent.values() for time, value in each.items()}
        assert [each["value"] for each in listed(client, plant)] == sorted(standing.values())


@pytest.mark.parametrize(
    ("route", "sheet"),
    [
        ("ssvi-readings", "Time,SSVI,MLSS (g/L)\n2026-03-02 08:00,95,{}\n"),
        ("batch-tests", "tested_at,concentration_g_l,zone_velocity_m_h\n2026-03-02,3,{}\n"),
    ],
)
def test_a_file_to_another_route_is_an_upload_too(client, plant, route, sheet):
    send(client, plant, sheet.format(2.5), route)
    before = listed(client, plant, route)
    undo(client, plant, send(client, plant, sheet.format(3.5), route, on_conflict="replace"))
    assert listed(client, plant, route) == before


def test_an_mlss_with_no_index_is_kept_by_the_readings_route_and_refuses_nothing(client, plant):
    sheet = "Time,SSVI,MLSS (g/L)\n2026-03-02 08:00,95,3.0\n2026-03-03 08:00,,{}\n"
    receipt = send(client, plant, sheet.format(4.5), "ssvi-readings")
    assert (receipt["inserted"], receipt["inserted_by_quantity"]["mlss_g_l"]) == (1, 2)
    assert "left out" in send(client, plant, sheet.format(4.6), "ssvi-readings")["warnings"][0]
    assert client.ok("GET", f"{plant}/measurements/latest")["mlss_g_l"]["value"] == 4.5


def test_an_upload_is_undone_only_through_its_own_plant(client, plant):
    upload_id = send(client, plant, SHEET)["upload_id"]
    client.ok("PUT", f"{plant}-other", {})
    for path in (f"{plant}-other/uploads/{upload_id}", f"{plant}/uploads/{'9' * 30}"):
        assert client.delete(path).status_code == 404


def test_an_export_imports_again_unchanged(client, plant):
    send(client, plant, SHEET)
    failed = {
        "measured_at": 1772438400,
        "blanket_height_m": None,
        "quality": "bad",
        "tank": "North-2",
    }
    client.ok("POST", f"{plant}/measurements", failed | {"source": "=scada"})
    export = client.get(f"{plant}/measurements?format=csv").content
    assert len(list(csv.reader(export.decode().splitlines()))) == 7
    receipt = send(client, plant, export)
    assert (receipt["inserted"], receipt["duplicates"]) == (0, 6)


def test_a_saved_mapping_makes_the_next_file_one_call(client, plant):
    maps = ["FIT=inflow_m3_h:L/s", "AIT=mlss_g_l:mg/L"]
    options = {"map": maps, "date_order": "dmy", "save_as": "scada", "on_conflict": "replace"}
    send(client, plant, "Date,FIT,AIT\n01/02/2026,100,3400\n", **options, dry_run=True)
    assert listed(client, plant, "mappings") == []
    send(client, plant, "Date,FIT,AIT\n01/02/2026,100,3400\n", **options)

    send(client, plant, "Date,FIT\n01/03/2026,200\n", mapping="scada")
    send(
        client,
        plant,
        "Date,FIT,AIT\n01/04/2026,300,\n",
        mapping="scada",
        map="fit=inflow_m3_h:m3/h",
    )

    inflows = listed(client, plant, quantity="inflow_m3_h")
    found = [(each["measured_at"][5:10], each["value"]) for each in inflows]
    assert found == [("02-01", 360), ("03-01", 720), ("04-01", 300)]
    [saved] = listed(client, plant, "mappings")
    assert saved["options"] == {"map": maps, "date_order": "dmy"}
    client.ok("DELETE", f"{plant}/mappings/scada")
    assert client.post(f"{plant}/measurements?mapping=scada", content=SHEET).status_code == 422


def test_a_mapping_can_be_put_without_a_file_if_its_quantities_exist(client, plant):
    quantities = {each["name"]: each for each in client.ok("GET", "/v1/quantities")["items"]}
    assert "MGD" in quantities["inflow_m3_h"]["units"]
    path = f"{plant}/mappings/lab sheet"
    for wrong in ({"map": ["FIT=flow"]}, {"colour": "brown"}):
        assert client.put(path, json=wrong).status_code == 422
    client.ok("PUT", path, {"map": ["FIT=inflow_m3_h:m3/d"]})
    send(client, plant, "Date,FIT\n2026-03-02,2400\n", mapping="lab sheet")
    assert [each["value"] for each in listed(client, plant)] == [100]


def test_too_many_tanks_are_refused_also_across_requests(client, plant):
    body = [{"measured_at": 1772438400, "tank": n, "blanket_height_m": 1} for n in range(201)]
    path = f"{plant}/measurements"
    assert client.post(path, json=body).status_code == 409
    client.ok("POST", path, body[:199])
    assert client.post(path, json=body[199:]).status_code == 409
    assert len(listed(client, plant)) == 199


def test_a_plant_is_deleted_only_when_confirmed_and_then_starts_afresh(client, plant):
    send(client, plant, SHEET, save_as="lab")
    job = client.ok("POST", f"{plant}/refits")
    for query in ("", "?confirm=yes"):
        assert client.delete(plant + query).status_code == 422
    client.ok("DELETE", plant, confirm=plant.rpartition("/")[2])
    assert client.get(plant).status_code == client.get(f"/v1/jobs/{job['id']}").status_code == 404
    client.ok("PUT", plant, {})
    assert state(client, plant) == ([], [], [])
    assert listed(client, plant, "uploads") == listed(client, plant, "mappings") == []


def test_deleting_a_plant_empties_every_table_of_it_alone_and_revokes_its_keys(site):
    fill(site)
    with site.open() as database, database.write() as connection:
        put_plant(connection, "gone", PlantSettings())
        create_key(connection, "scada", Scope.INGEST, "gone")
        for table in TABLES:
            if "plant_id" in table.c and table.name != "api_keys":
                ours = table.c.plant_id == connection.scalar(sa.select(table.c.plant_id).limit(1))
                connection.execute(table.update().where(ours).values(plant_id="gone"))
    before = every_row(site)
    [series_id] = [row.id for row in before["series"] if row.plant_id == "gone"]
    job_ids = [row.id for row in before["jobs"] if row.plant_id == "gone"]

    with site.open() as database, database.write() as connection:
        delete_plant(connection, "gone")
        assert list_keys(connection)[-1].revoked_at is not None

    def is_ours(table, row):
        marks = {"plant_id": ["gone"], "id": ["gone"], "series_id": [series_id]}
        marks |= {"job_id": job_ids} if table == "job_documents" else {}
        return any(row._mapping.get(name) in values for name, values in marks.items())

    after = every_row(site)
    assert len(after.pop("api_keys")) == len(before.pop("api_keys"))
    assert after == {
        name: [r for r in rows if not is_ours(name, r)] for name, rows in before.items()
    }
    assert len(after["measurements"]) == len(before["measurements"]) - 1


class Importer:
    """A database on which 11 values are a large import, with a hook between its steps."""

    def __init__(self, database, monkeypatch):
        self.database, self.between_steps = database, lambda: None
        monkeypatch.setattr(writing, "ENTRIES_AT_ONCE", 10)
        monkeypatch.setattr(writing, "_MANY", 5)
        monkeypatch.setattr(writing, "sleep", lambda _: self.between_steps())

    def write(self, times, value, **options):
        batches = value_batches([Values.of("inflow_m3_h", list(times), value)])
        return writing.write(self.database, "p", writing.Order(batches, **options))

    def shown(self):
        with self.database.read() as connection:
            times, values = values_between(connection, "p", "inflow_m3_h", None, None)
            newest = newest_values(connection, "p").of("inflow_m3_h")
        assert (newest and newest.value) == (values[-1] if values.size else None)
        return dict(zip(times.tolist(), values.tolist(), strict=True))

    def rows(self):
        with self.database.read() as connection:
            return connection.scalar(sa.select(sa.func.count()).select_from(measurements))


@pytest.fixture
def importer(site, monkeypatch):
    with site.open() as database:
        migrate(database)
        with database.write() as connection:
            put_plant(connection, "p", PlantSettings())
        yield Importer(database, monkeypatch)


def test_a_large_import_shows_all_at_once_while_other_posts_go_on(importer):
    importer.write([5], 1.0)
    expected, seen = {5: 1.0}, []

    def post_and_look():
        uploads.discard_abandoned(importer.database)
        importer.write([-len(expected)], 7.0)
        expected[-len(expected)] = 7.0
        seen.append(importer.shown() == expected)

    importer.between_steps = post_and_look
    outcome = importer.write(range(35), 2.0, replace=True)

    assert seen == [True] * 4
    assert importer.shown() == expected | dict.fromkeys(range(35), 2.0)
    assert outcome.added == {"inflow_m3_h": 35}


def test_a_conflict_that_arises_midway_leaves_nothing_of_the_import(importer):
    importer.between_steps = lambda: importer.write([30], 7.0)
    with pytest.raises(writing.Conflicting):
        importer.write(range(35), 2.0)
    assert (importer.shown(), importer.rows()) == ({30: 7.0}, 1)


def test_a_post_of_a_value_that_an_import_holds_waits_and_is_a_repeat(importer):
    outcomes = []
    post = threading.Thread(target=lambda: outcomes.append(importer.write([0], 2.0)))
    importer.between_steps = lambda: post.ident or (post.start(), post.join(0.2))
    importer.write(range(35), 2.0)
    post.join()
    assert outcomes[0].fates[0].tolist() == [Fate.DUPLICATE]
    assert importer.rows() == 35


@pytest.mark.parametrize("then", ["post", "upkeep"])
def test_an_import_that_dies_shows_nothing_and_is_in_nobodys_way(importer, then):
    def die():
        raise KeyboardInterrupt

    importer.between_steps = die
    with pytest.raises(KeyboardInterrupt):
        importer.write(range(35), 2.0)
    assert (importer.shown(), importer.rows()) == ({}, 10)

    if then == "upkeep":
        uploads.discard_abandoned(importer.database)
        assert importer.rows() == 0
    importer.write([3], 7.0)
    assert (importer.shown(), importer.rows()) == ({3: 7.0}, 1)


def test_another_process_cannot_import_into_the_plant_meanwhile(site, importer):
    with site.open() as other, uploads.sole_importer(importer.database, "p"):
        with pytest.raises(Unavailable), other.long_write("kynch.import.p", 0):
            pass
        assert importer.write([1], 1.0).added == {"inflow_m3_h": 1}


@pytest.mark.long
def test_a_service_killed_during_an_import_has_none_of_it_and_takes_it_again(site):
    server, plant = site.serve(workers=0), "/v1/plants/p"
    server.client.ok("PUT", plant, {})
    sheet = as_csv(*made_up(200_000, ["mlss_g_l", "inflow_m3_h"]))

    def rows():
        with site.open() as database, database.read() as connection:
            return connection.scalar(sa.select(sa.func.count()).select_from(measurements))

    with ThreadPoolExecutor() as pool:
        pool.submit(send, server.client, plant, sheet)
        eventually(rows)
        server.popen.kill()
    assert 0 < rows() < 400_000

    client = site.serve(workers=0).client
    assert client.ok("GET", f"{plant}/measurements/latest") == {}
    assert listed(client, plant) == listed(client, plant, "uploads") == []
    assert send(client, plant, sheet)["inserted"] == rows() == 400_000
