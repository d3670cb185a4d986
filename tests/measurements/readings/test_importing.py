import datetime as dt
import json
import secrets
from pathlib import Path

import pytest

from tests.harness.spreadsheets import ods, sample, xls, xlsx

# Marta Nierychlo's, from martanierychlo/Filaments_DK on GitHub. It is not part of this project.
DANISH = Path(__file__).parents[4] / "shared/samples/public/danish-dsvi/metadata_Aalborg_W.xlsx"
AT_8, AT_9, AT_10 = (f"2026-03-13T{hour:02}:00:00Z" for hour in (8, 9, 10))
TWO = [(AT_8, 95.5), (AT_10, 97)]


class Plant:
    def __init__(self, client, **settings):
        self.client, self.path = client, f"/v1/plants/p{secrets.token_hex(6)}"
        self.url = f"{self.path}/ssvi-readings"
        client.ok("PUT", self.path, settings)

    def post(self, body, **options):
        content = body if isinstance(body, bytes | str) else json.dumps(body)
        return self.client.post(self.url, content=content, params=options)

    def take(self, body, **options):
        reply = self.post(body, **options)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def refusal(self, body, **options):
        reply = self.post(body, **options)
        assert reply.status_code == 422, reply.text
        assert self.stored() == []
        return reply.json()["errors"][0]

    def stored(self, *fields):
        items = self.client.ok("GET", self.url)["items"]
        return [tuple(item[f] for f in fields or ("measured_at", "ssvi_ml_g")) for item in items]


@pytest.fixture
def works(sqlite_client):
    return Plant(sqlite_client)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("readings-wincc.csv", {"only": "VarName=SSVI_L1"}),
        ("readings-ignition.csv", {}),
        ("readings-kepware.json", {"only": "id=Line1.Lab.SSVI"}),
        ("readings-pi.json", {}),
    ],
)
def test_a_historians_good_readings_are_stored_and_its_bad_one_counted(client, name, options):
    works = Plant(client)
    assert works.take(sample(name), **options)["skipped_by_reason"] == {"bad_quality": 1}
    assert works.stored() == TWO
    assert works.take(sample(name), **options)["duplicates"] == 2


def test_a_lab_export_repeats_the_same_readings_in_plain_csv(works):
    receipt = works.take(sample("readings-lab-export.csv"))
    assert (receipt["skipped"], receipt["skipped_by_reason"]) == (1, {"empty": 1})
    assert works.stored("ssvi_ml_g", "mlss_g_l") == [(95.5, 3.4), (102.5, 3.3)]
    receipt = works.take(sample("readings-plain.csv"))
    assert (receipt["inserted"], receipt["duplicates"]) == (1, 2)


@pytest.mark.parametrize("direction", [1, -1])
def test_row_order_settles_the_repeated_hour(sqlite_client, direction):
    header, *rows = sample("readings-clock-change.csv").decode().splitlines()
    objects = [{"measured_at": row[:16], "ssvi_ml_g": int(row[17:])} for row in rows]
    start = dt.datetime(2025, 10, 25, 23, 30, tzinfo=dt.UTC)
    half_hours = [f"{start + dt.timedelta(minutes=30 * n):%Y-%m-%dT%H:%M:%SZ}" for n in range(6)]
    for body in ("\n".join([header, *rows[::direction]]), objects[::direction]):
        works = Plant(sqlite_client, timezone="Europe/Brussels")
        works.take(body)
        assert works.stored() == list(zip(half_hours, range(95, 101), strict=True))


@pytest.mark.skipif(not DANISH.exists(), reason="the workbook is not beside the project")
def test_a_real_workbook_of_diluted_svi(works):
    receipt = works.take(DANISH.read_bytes())
    assert (receipt["inserted"], receipt["skipped"]) == (93, 13)
    ssvi, dsvi = zip(*works.stored("ssvi_ml_g", "original_value_ml_g"), strict=True)
    assert (sum(dsvi), sum(ssvi)) == pytest.approx((17_719, 0.67 * 17_719))


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_workbook_is_read_from_the_sheet_that_holds_readings(works, write):
    rows = [
        ["North works"],
        ["Date", "Time", "SSVI", "MLSS"],
        ["", "", "mL/g", "mg/L"],
        [dt.date(2026, 3, 13), "08:00", 95.5, "3,400"],
        ["13 March 2026", "10:00", "97", 3300],
        ["Average", "", 96.25, 3350],
    ]
    works.take(write(About=[["Made by the lab"]], Data=rows))
    assert works.stored("measured_at", "ssvi_ml_g", "mlss_g_l") == [(*TWO[0], 3.4), (*TWO[1], 3.3)]


@pytest.mark.parametrize(
    "body",
    [
        "Time\tSSVI\n46094.3333333\t9.55E+01\n46094.4166667\t97 mL/g\n".encode("utf-16"),
        "sep=;\nProbenahme Datum;Uhrzeit;sSVI [ml/g]\n13.3.26;8:00;95,5\n13.3.26;10:00;97\n",
        'Stirred SVI,Date\n"95,5","Mar 13, 2026 8:00 AM"\n97,"Mar 13, 2026 10:00 AM"\nRows: 2\n',
        "Time (UTC+1)|Value|Quality\n2026-03-13 09:00|95.5|Good\n2026-03-13 09:30|5|Comm Fail\n"
        "Time (UTC+1)|Value|Quality\n2026-03-13 11:00|97|Good\n",
        "NodeId,SourceTimestamp,Value,StatusCode\ns,1773388800,95.5,0\n"
        "s,1773388800,50,0x80310000\ns,1773396000,97,0\n",
        "tagid,intvalue,floatvalue,t_stamp\n4,,95.5,1773388800000\n4,97,,1773396000000\n",
        "Year,Month,Day,Hour,SSVI at 3.5 g/L\n26,3,13,8,95.5\n26,3,13,10,97\n",
        "Tag;Datum;Uhrzeit;S.S.V.I.\nFr;13.03.2026;08:00;95,5\nFr;;10:00;97\nMedia;;;96\n",
        "Time,,SSVI\n2026-03-13 08:00,,95.5\n2026-03-13 09:00,<,50\n2026-03-13 10:00,,97\n",
        f"Time,Value,Unit\n{AT_8},0.0955,L/g\n{AT_10},0.097,m3/kg\n",
        f"Time,SSVI,Estado\n{AT_8},95.5,Bueno\n{AT_9},50,Malo\n{AT_10},97,Bueno\n",
        "DateTime,Value,Quality,QualityDetail,OPCQuality\n"
        f"{AT_8},95.5,0,192,192\n{AT_9},50,1,24,24\n{AT_10},97,0,192,192\n",
        [{"timestamp": t, "values": {"Lab.SSVI": v, "Tank.DO": 2}} for t, v in TWO],
        [{"sourceTimestamp": t, "value": v, "statusCode": {"value": 0}} for t, v in TWO],
        {"readResults": [{"s": v > 50, "v": v, "t": t} for t, v in [*TWO, (AT_9, 50)]]},
        {"Items": [{"Name": "a", "Items": [{"Timestamp": t, "Value": v} for t, v in TWO]}]},
        {"columns": [{"name": "t_stamp"}, {"name": "Lab/SSVI"}], "rows": TWO},
        [
            {"measured_at": "13.03.2026 08:00", "ssvi_ml_g": "95,5"},
            {"measured_at": AT_10, "ssvi_ml_g": "97"},
        ],
        "\n".join(json.dumps({"measured_at": t, "ssvi_ml_g": v}) for t, v in TWO).encode("utf-16"),
    ],
)
def test_other_spellings_give_the_same_readings(works, body):
    works.take(body)
    assert works.stored() == TWO


@pytest.mark.parametrize(
    ("body", "option", "answer"),
    [
        ("Date,SSVI\n03/04/2026,95\n", "date_order", "dmy"),
        ("Date,SSVI,Quality\n2026-04-03,95,0\n", "quality", "opc_ua"),
        ("Date,SSVI,Plant\n2026-04-03,95,North\n2026-04-04,80,South\n", "only", "Plant=North"),
        ("Date,Value,What\n2026-04-03,95,SSVI\n2026-04-04,80,Flow\n", "only", "What=SSVI"),
        ("Date,SSVI 1,SSVI 2\n2026-04-03,95,80\n", "value_column", "SSVI 1"),
        ("Date,SSVI,SSVI\n2026-04-03,80,95\n", "value_column", "SSVI #2"),
        ("Date,SSVI,Sample\n2026-04-03,95,North\n2026-04-04,80,South\n", "only", "Sample=North"),
        ("ValueID,Time,RealValue\n1,2026-04-03,95\n2,2026-04-04,80\n", "only", "ValueID=1"),
        ("Date,Value,Unit\n2026-04-03,95,mg/L\n", "unit", "mL/g"),
        ("Date,Index\n2026-04-03,95\n", "value_column", "Index"),
        ("Taken,Entered,SSVI\n2026-04-03,2026-04-05,95\n", "time_column", "Taken"),
        ("Date,SVI\n2026-04-03,95\n", "index", "ssvi"),
        ("Date,SSVI (gal/lb)\n2026-04-03,95\n", "unit", "mL/g"),
        (xlsx(A=[["Date", "SSVI"], ["2026-04-03", 95]], B=[["Date", "SSVI"]]), "sheet", "A"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubt_is_a_question_that_one_of_its_choices_answers(works, body, option, answer):
    question = works.refusal(body)
    assert question["option"] == option
    assert answer in question["choices"]
    works.take(body, **{option: answer})
    assert works.stored() == [("2026-04-03T00:00:00Z", 95)]


@pytest.mark.parametrize("name", ["readings-wincc.csv", "readings-kepware.json"])
def test_several_tags_are_listed_and_never_merged(works, name):
    choices = works.refusal(sample(name))["choices"]
    assert [("SSVI" in choice, "DO" in choice) for choice in choices] == [(1, 0), (0, 1)]


def test_groups_under_an_unknown_name_get_a_warning(works):
    rows = (f"2026-03-1{day},{name},95" for day, name in enumerate(["North", "South"] * 2))
    [warning] = works.take("\n".join(["Date,Laitos,SSVI", *rows]))["warnings"]
    assert "only=Laitos=North" in warning


@pytest.mark.parametrize("options", [{}, {"index": "dsvi"}, {"unit": "mL/g"}])
def test_an_unknown_field_is_refused_whatever_the_options(works, options):
    reading = {"measured_at": AT_8, "ssvi_ml_g": 95, "qualty": "bad"}
    assert works.refusal([reading], **options)["pointer"] == "/0/qualty"
    assert works.refusal({"readings": [reading]}, **options)["pointer"] == "/readings/0/qualty"


def test_text_survives_a_stray_byte_and_a_doubtful_code_page_is_named(works):
    reading = {"measured_at": AT_8, "ssvi_ml_g": 95, "source": "实验室"}
    assert (
        works.refusal(json.dumps(reading, ensure_ascii=False).encode("gbk"))["option"] == "encoding"
    )
    table = "Date,SSVI,Source\n2026-03-13,95,{}"
    russian = table.format("Лаборатория очистных сооружений").encode("cp1251")
    assert "encoding=" in works.take(russian, dry_run=True)["warnings"][0]
    works.take(table.format("Süd Île Müller caf").encode() + b"\xe9")
    assert works.stored("source") == [("Süd Île Müller café",)]


def test_a_gateways_post_without_the_wanted_tag_succeeds_with_a_warning(works):
    receipt = works.take(sample("readings-kepware.json"), only="id=Line2.Lab.SSVI")
    assert "Line2.Lab.SSVI" in receipt["warnings"][0]
    assert works.stored() == []


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("2026-03-14,9O,3", "SSVI", "not a number"),
        ("2026-03-14,-9999,3", "SSVI", "from 10 to 1000"),
        ("2026-03-14,95,3500", "MLSS (g/L)", "is it mg/L?"),
        ("2026-02-30,95,3", "Date", "not a date"),
        (",95,3", "Date", "empty"),
        ("2099-03-14,95,3", "Date", "future"),
        ("2026-03-14,95,5,3", None, "more cells"),
    ],
)
def test_a_faulty_row_is_placed_and_refuses_the_file_unless_skipped(works, row, column, cause):
    body = f"Lab\n\nDate,SSVI,MLSS (g/L)\n2026-03-13,90,3\n{row}\n2026-03-15,91,3\n"
    fault = works.refusal(body)
    assert (fault["row"], fault.get("column")) == (5, column)
    assert cause in fault["detail"]
    assert works.take(body, on_error="skip")["skipped_by_reason"] == {"invalid": 1}
    assert works.stored("ssvi_ml_g") == [(90,), (91,)]


def test_cells_without_a_measurement_are_counted_by_reason(works):
    cells = ["95", "", "NA", "Bad", "I/O Timeout", "#DIV/0!", "<50"]
    body = "Date;SSVI\n" + "".join(f"2026-03-1{n};{cell}\n" for n, cell in enumerate(cells))
    reasons = works.take(body)["skipped_by_reason"]
    assert reasons == {"empty": 2, "status_text": 3, "beyond_range": 1}
    assert works.stored("ssvi_ml_g") == [(95,)]


def test_a_second_table_under_the_first_is_not_read_as_more_of_it(works):
    assert works.refusal("Date,SSVI\n2026-03-13,95\n\nDate,DSVI\n2026-03-14,140\n")["row"] == 4


def test_a_bad_reading_never_gets_a_good_one_refused(client):
    works, good = Plant(client), {"measured_at": AT_8, "ssvi_ml_g": 95.5}
    bad = good | {"ssvi_ml_g": 0, "quality": "bad"}
    works.take(bad)
    works.take([bad, good, bad | {"mlss_g_l": -1}])
    works.take([bad, {"measured_at": AT_10, "ssvi_ml_g": 97}])
    assert works.stored() == TWO


@pytest.mark.parametrize(
    ("body", "options", "index"),
    [
        ("Date,Diluted SVI\n2026-03-13,200\n", {}, "dsvi"),
        ("Date,SSVI,DSVI\n2026-03-13,,200\n", {}, "dsvi"),
        ("Date,SVI,Method\n2026-03-13,200,DSVI\n", {}, "dsvi"),
        ("Date,SVI (mL/g)\n2026-03-13,250\n", {}, "svi"),
        ({"values": [{"id": "Lab.DSVI", "v": 200, "t": 1773388800}]}, {}, "dsvi"),
        ({"measured_at": AT_8, "ssvi_ml_g": 200}, {"index": "dsvi"}, "dsvi"),
    ],
)
def test_another_index_is_converted_by_the_plants_factor(sqlite_client, body, options, index):
    works = Plant(sqlite_client, dsvi_factor=0.5, svi_factor=0.4)
    works.take(body, **options)
    original = {"dsvi": 200, "svi": 250}[index]
    fields = "ssvi_ml_g", "original_index", "original_value_ml_g"
    assert works.stored(*fields) == [(100, index, original)]
    sqlite_client.ok("PUT", works.path, {"svi_factor": 0.6})
    assert works.take(body, **options)["duplicates"] == 1


def test_a_dry_run_shows_what_was_understood_and_stores_nothing(works):
    receipt = works.take(sample("readings-lab-export.csv"), dry_run=True)
    understood = receipt["understood"]
    assert (receipt["inserted"], understood["date_order"], understood["decimal"]) == (
        2,
        "dmy",
        "comma",
    )
    assert {"name": "MLSS (mg/l)", "read_as": "MLSS", "unit": "mg/L"} in understood["columns"]
    assert [(row["row"], row["mlss_g_l"]) for row in understood["first_rows"]] == [
        (4, 3.4),
        (7, 3.3),
    ]
    assert works.stored() == []


def test_an_export_imports_again_unchanged_and_holds_no_formula(client):
    works, copy = Plant(client), Plant(client, timezone="Asia/Tokyo", dsvi_factor=1)
    sources = ["=1+1", "+x", "-x", "@x", "'=x", "'x", " a  b ", 'a,"b";c', "Labor Süd"]
    works.take([{"measured_at": AT_8, "ssvi_ml_g": 95.125, "source": each} for each in sources])
    works.take({"measured_at": 1773388800.25, "ssvi_ml_g": None, "quality": "bad"})
    works.take({"measured_at": AT_10, "ssvi_ml_g": 5, "mlss_g_l": 3.125, "quality": "uncertain"})
    works.take("Date,DSVI\n2026-03-14,151\n")
    export = client.get(works.url, params={"format": "csv"}).text
    assert not any(f",{sign}" in export for sign in "=+-@")
    assert works.take(export)["duplicates"] == copy.take(export)["inserted"] == 12
    assert client.get(copy.url, params={"format": "csv"}).text == export
    assert copy.stored("source") == works.stored("source")


def long_file(minutes, ssvi=lambda minute: 80 + minute % 50):
    rows = (f"{1_700_000_000 + 60 * minute},{ssvi(minute)},s{minute % 2}" for minute in minutes)
    return "\n".join(["time,ssvi,source", *rows])


def test_a_long_file_is_stored_whole_repeated_corrected_and_exported(client):
    works = Plant(client)
    assert works.take(long_file(range(0, 12_000, 2)))["inserted"] == 6000
    receipt = works.take(long_file(reversed(range(12_000))))
    assert (receipt["inserted"], receipt["duplicates"]) == (6000, 6000)

    corrected = long_file(
        range(13_000), lambda minute: 300 if minute == 11_000 else 80 + minute % 50
    )
    conflict = works.post(corrected)
    assert (conflict.status_code, conflict.json()["errors"][0]["row"]) == (409, 11_002)
    receipt = works.take(corrected, on_conflict="replace")
    assert (receipt["inserted"], receipt["replaced"]) == (1001, 1)

    export = client.get(works.url, params={"format": "csv"}).text.splitlines()
    sent = [float(row.split(",")[1]) for row in corrected.splitlines()[1:]]
    assert [float(row.split(",")[1]) for row in export[1:]] == sent
