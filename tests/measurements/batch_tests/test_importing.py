import datetime as dt
import secrets

import pytest

from tests.harness.spreadsheets import ods, sample, xls, xlsx

CYLINDER = {"column_height_m": 0.36, "column_volume_ml": 1000}
MINUTES = [0, 1, 2, 3, 4, 5, 6]
# Straight lines, whose slopes of 2 and 1 cm/min are 1.2 and 0.6 m/h.
CENTIMETRES = {2400: [50 - 2 * t for t in MINUTES], 3600: [50 - t for t in MINUTES]}
BOTH = [(2.4, pytest.approx(1.2)), (3.6, pytest.approx(0.6))]


class Plant:
    def __init__(self, client):
        self.client, path = client, f"/v1/plants/p{secrets.token_hex(6)}"
        self.url = f"{path}/batch-tests"
        client.ok("PUT", path, {})

    def take(self, body, status=200, **options):
        reply = self.client.post(self.url, content=body, params=options)
        assert reply.status_code == status, reply.text
        return reply.json()

    def stored(self, *fields):
        items = self.client.ok("GET", self.url)["items"]
        fields = fields or ("concentration_g_l", "zone_velocity_m_h")
        return sorted(tuple(item[name] for name in fields) for item in items)


@pytest.fixture
def works(sqlite_client):
    return Plant(sqlite_client)


def sheet(header, above="Date,2026-03-13", below="TSS (mg/L),2400,3600", time=str, level=str):
    rows = zip(
        map(time, MINUTES), *(map(level, each) for each in CENTIMETRES.values()), strict=True
    )
    return "\n".join([above, header, *map(",".join, rows), below])


def long_table(header, row):
    points = ((tss, t, h) for tss, each in CENTIMETRES.items() for t, h in enumerate(each))
    return "\n".join([header, *(row(*point) for point in points)])


def test_a_long_table_and_a_lab_sheet_of_volumes_are_the_same_three_tests(client):
    works = Plant(client)
    ids = works.take(sample("tests-long.csv"))["ids"]
    velocities = [velocity for _, velocity in works.stored()]
    assert velocities == pytest.approx([2.0, 1.2, 0.6], rel=0.05)
    again = works.take(sample("tests-lab-sheet.csv"), **CYLINDER)
    assert (again["duplicates"], again["ids"], again["warnings"]) == (3, ids, [])


@pytest.mark.parametrize(
    "body",
    [
        sheet("Time (min),A (cm),B (cm)"),
        sheet("Time (s),A (mm),B (mm)", time=lambda t: f"{60 * t}", level=lambda h: f"{10 * h}"),
        sheet(
            "Time (mm:ss),A (ft),B (ft)", time=lambda t: f"{t}:00", level=lambda h: f"{h / 30.48}"
        ),
        sheet("Elapsed,A,B", time=lambda t: f"0:0{t}:00", level=lambda h: f"{h} cm"),
        sheet("Time (min),2.4 g/L,3600 mg/L", "Date: 13.03.2026", ""),
        sheet("Minutes,1,2\nMLSS,2400,3600", below="Operator,JS"),
        sheet("Time,A,B\nmin,cm,cm", 'Date,"March 13, 2026"\nTSS (g/L),"2,4","3,6"', ""),
        sheet(
            "Time (min),A (mL),B (mL)",
            "Date,2026-03-13\nColumn height,50,cm\nCylinder volume (L),2",
            level=lambda h: f'"{40 * h:,}"',
        ),
        long_table(
            "Date;TSS (mg/l);Time (s);Height (cm)", lambda x, t, h: f"13.03.2026;{x};{60 * t};{h}"
        ),
        long_table(
            "Date,MLSS,Time (min),Interface (cm)",
            lambda x, t, h: f",,{t},{h}" if t else f"2026-03-13,{x},{t},{h}",
        ),
        sheet("Time (min),MLSS 2400,MLSS 3600", below=""),
        sheet("Time (min),Column L,Column M", "Date of test,13-Mar-26\nTime,30 min"),
        sheet(
            "Date,Time (min),Time (s),A (cm),B (cm)",
            "",
            ",TSS (mg/L),,2400,3600",
            time=lambda t: f"2026-03-13,{t},{60 * t}",
        ),
        long_table(
            "Fecha,SST (mg/L),Tiempo de ensayo (min),Volume (mL),Altura de la interfase (cm)",
            lambda x, t, h: f"13/03/2026,{x},{t},{20 * h},{h}",
        ),
        long_table(
            "Timestamp,TSS,Time (min),Height (cm)",
            lambda x, t, h: f"2026-03-13 00:0{t},{x},{t},{h}",
        ),
        "Date,X (kg/m3),ZSV (m/d)\n2026-03-13,2.4,28.8\n2026-03-13,3.6,14.4\n2026-03-13,5,n/a\n",
    ],
    ids=range(16),
)
def test_other_layouts_and_units_give_the_same_tests(works, body):
    works.take(body)
    assert works.stored() == BOTH
    assert set(works.stored("tested_at")) == {("2026-03-13T00:00:00Z",)}


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_lab_sheet_in_a_workbook_with_diluted_svi(works, write):
    rows = [
        ["Date", dt.date(2026, 3, 13), "Time", "09:30"],
        ["DSVI", 200],
        ["Time (min)", "A (cm)", "B (cm)"],
        *map(list, zip(MINUTES, *CENTIMETRES.values(), strict=True)),
        ["TSS (mg/L)", *CENTIMETRES],
    ]
    works.take(write(Notes=[["Stirred at 1 rpm"]], Test=rows))
    assert works.stored() == BOTH
    fields = "tested_at", "ssvi_ml_g", "original_index", "original_value_ml_g"
    assert set(works.stored(*fields)) == {("2026-03-13T09:30:00Z", 134, "dsvi", 200)}


@pytest.mark.parametrize(
    ("body", "option", "answer"),
    [
        (sheet("Time (min),A (mL),B (mL)", level=lambda h: f"{20 * h}"), "column_height_m", 0.5),
        (sheet("Time (min),A,B", level=lambda h: f"{10 * h}"), "unit", "mm"),
        (sheet("Time,A (cm),B (cm)", time=lambda t: f"{60 * t}"), "time_unit", "s"),
        (sheet("Time,A (cm),B (cm)", time=lambda t: f"0:0{t}"), "time_unit", "h"),
        (sheet("Time (min),A (cm),B (cm)", above=""), "tested_at", "2026-03-13"),
        (sheet("Time (min),A (cm),B (cm)", above="Date,03/04/2026"), "date_order", "dmy"),
        ("Date,TSS,Velocity\n2026-03-13,2.4,1.2\n2026-03-13,3.6,0.6\n", "unit", "m/h"),
    ],
    ids=range(7),
)
def test_a_doubt_is_a_question_that_an_option_answers(works, body, option, answer):
    [question] = works.take(body, 422)["errors"]
    assert question["option"] == option
    assert answer in question.get("choices", [answer])
    works.take(body, **{option: answer})
    assert works.stored() == BOTH


@pytest.mark.parametrize("names", ["Dilution 60 %,Dilution 100 %", "Sludge 600 mL,Sludge 1000 mL"])
def test_the_amount_in_a_dilutions_name_is_not_its_unit(works, names):
    works.take(sheet(f"Time (min),{names}"), column_height_m=0.5, column_volume_ml=1000)
    assert works.stored() == BOTH


def test_each_dilution_may_have_a_cylinder_of_its_own(works):
    above = "Date,2026-03-13\nColumn height (cm),50,25"
    works.take(sheet("Time (min),A (mL),B (mL)", above, level=lambda h: f"{20 * h}"))
    assert works.stored() == [BOTH[0], (3.6, pytest.approx(0.3))]


def test_a_curve_in_clock_times_starts_at_its_first_reading(works):
    works.take(sheet("Time,A (cm),B (cm)", time=lambda t: f"09:0{t}:00"))
    items = works.client.ok("GET", works.url)["items"]
    assert [item["curve"]["time_min"] for item in items] == [MINUTES, MINUTES]


def test_replicates_are_labelled_and_never_merged(works):
    twins = long_table("Date,TSS,Time (min),Height (cm)", lambda _, t, h: f"2026-03-13,3,{t},{h}")
    assert "label" in works.take(twins, 422)["detail"]
    works.take(sheet("Time (min),A (cm),B (cm)", below="TSS (g/L),3,3"))
    assert works.stored("label") == [("A",), ("B",)]


def test_a_mistyped_level_is_placed_and_a_missing_one_skipped(works):
    body = sheet("Time (min),A (cm),B (cm)").replace("2,46,48", "2,4b,n/a")
    [fault] = works.take(body, 422)["errors"]
    assert (fault["row"], fault["column"]) == (5, "A (cm)")
    assert works.take(body, on_error="skip")["skipped_by_reason"] == {"invalid": 1, "empty": 1}
    assert works.stored() == BOTH


def test_a_row_of_bad_quality_never_reaches_a_curve(works):
    header = "Date,TSS,Time (min),Height (cm),Quality"
    works.take(
        long_table(
            header, lambda x, t, h: f"2026-03-13,{x},{t},{'5,Bad' if t == 3 else f'{h},Good'}"
        )
    )
    assert works.stored() == BOTH


def test_a_dry_run_shows_the_velocities_and_stores_nothing(works):
    rows = works.take(sheet("Time (min),A (cm),B (cm)"), dry_run=True)["understood"]["first_rows"]
    assert [(row["concentration_g_l"], row["zone_velocity_m_h"]) for row in rows] == BOTH
    assert works.stored() == []


def test_an_export_imports_again_unchanged(client):
    works, copy = Plant(client), Plant(client)
    works.take(sample("tests-lab-sheet.csv").replace(b"SSVI", b"DSVI"), **CYLINDER)
    test = {"tested_at": "2026-03-14T09:00:00Z", "concentration_g_l": 3.125}
    curve = {"time_min": [0, 1.125, 2, 3], "height_m": [1.125, 1.1, 1.0, 0.9]}
    more = [test | {"zone_velocity_m_h": 1.125}, test | {"label": "=A1", "curve": curve}]
    client.ok("POST", works.url, more)
    export = client.get(works.url, params={"format": "csv"}).text
    assert ",'=A1," in export
    assert works.take(export)["duplicates"] == copy.take(export)["inserted"] == 5
    assert client.get(copy.url, params={"format": "csv"}).text == export
