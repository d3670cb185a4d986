import datetime as dt
from pathlib import Path

import pytest

from tests.harness.spreadsheets import sample, xlsx

# Kasper Skytte's, from KasperSkytte/ASMC-prediction on GitHub. It is not part of this project.
DAMHUSAEN = (
    Path(__file__).parents[4] / "shared/samples/public/damhusaen/Damhusaen_metadata_2017_2019.txt"
)
TANKS = [{"id": name, "area_m2": 500, "depth_m": 4} for name in "12"]
DAY = {"inflow_m3_h": [1000], "mlss_g_l": [3.4], "svi_ml_g": [120]}


def sheet(header, *rows):
    return "\n".join([f"Date,{header}", *(f"2026-03-{13 + n},{row}" for n, row in enumerate(rows))])


SAMPLES = {
    "daily-sheet.tsv": (
        {},
        {
            "dsvi_ml_g": [150],
            "mlss_g_l": [3.4, 3.6, 4.2],
            "inflow_m3_h": [1000, 1100, 900],
            "underflow_g_l": [8.1, 8.4],
            "effluent_g_l": [0.0062, 0.007],
            "temperature_c": [11.5, 11.4, 11.6],
        },
    ),
    "unit-mislabelled.tsv": (
        {"map": "SS_tank_[mg/l]=mlss_g_l:g/L"},
        {"dsvi_ml_g": [150], "mlss_g_l": [3.4, 3.6]},
    ),
    "two-lines.csv": (
        {"line": "B"},
        {
            "dsvi_ml_g": [120, 125],
            "mlss_g_l": [3.0, 3.1, 2.9],
            "inflow_m3_h": [1900, 2100, 2000],
            "zone_velocity_m_h": [2.1, 2.2],
        },
    ),
    "stacked-header.csv": (
        {"line": "South works"},
        {"dsvi_ml_g": [110, 115], "mlss_g_l": [4.4, 4.6]},
    ),
    "us-bench-sheet.csv": (
        {},
        {
            "inflow_m3_h": [630.9, 693.99],
            "underflow_m3_h": [317.97, 317.97],
            "mlss_g_l": [3.0, 3.2],
            "sv30_ml_l": [360, 400],
            "blanket_height_m@1": [0.6096, 0.762],
            "blanket_height_m@2": [0.762, 0.9144],
            "effluent_g_l": [0.008, 0.009],
        },
    ),
    "time-column-per-tag.csv": (
        {},
        {
            "svi_ml_g": [120, 130],
            "mlss_g_l": [3.1, 3.2, 3.3],
            "inflow_m3_h": [1577.3, 1971.6, 1498.4],
        },
    ),
    "own-names.csv": (
        {"map": ["SV reactor 1=zone_velocity_m_h", "volume reactor 1=sv30_ml_l"]},
        {"zone_velocity_m_h": [1.9, 1.7], "mlss_g_l": [2.6, 2.7], "sv30_ml_l": [240, 260]},
    ),
    "historian-tags.csv": (
        {"map": ["AIT301.PV=mlss_g_l:mg/L", "FIT101.PV=inflow_m3_h:L/s"]},
        {"mlss_g_l": [3.4], "inflow_m3_h": [900, 990]},
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_sheet_gives_its_values_and_needs_its_options(new_plant, name):
    works, (options, values) = new_plant(tanks=TANKS), SAMPLES[name]
    if options:
        assert works.refusal(sample(f"sheets/{name}"))["option"] in options
    works.post(sample(f"sheets/{name}"), **options)
    assert works.stored() == values


def test_each_tag_keeps_its_own_times(works):
    works.post(sample("sheets/time-column-per-tag.csv"))
    times = [
        item["measured_at"][8:16] for item in works.listed("measurements", quantity="mlss_g_l")
    ]
    assert times == ["13T07:40", "14T07:55", "15T07:30"]


@pytest.mark.skipif(not DAMHUSAEN.exists(), reason="the sheet is not beside the project")
def test_three_years_of_a_real_plant(works):
    receipt = works.post(DAMHUSAEN.read_bytes(), line="A")
    assert receipt["warnings"] == []
    for quantity, count, total in [
        ("dsvi_ml_g", 170, 24_888.5),
        ("mlss_g_l", 1029, 3603.36),
        ("zone_velocity_m_h", 52, 80.89),
        ("inflow_m3_h", 1038, 82_677_600 / 24),
    ]:
        url = f"{works.path}/measurements?format=csv&quantity={quantity}"
        header, *rows = (line.split(",") for line in works.client.get(url).text.splitlines())
        values = [float(row[header.index("value")]) for row in rows]
        assert (len(values), sum(values)) == (count, pytest.approx(total, rel=1e-5))


LAYOUTS = {
    "german": "Datum;Zulauf [m³/d];TS Zulauf [mg/l];TS BB [g/l];ISV\n13.03.2026;24.000;250;3,4;120",
    "thousands": sheet("Inflow (m3/d),MLSS (mg/L),SVI", '"24,000","3,400",120'),
    "title": "Effluent and sludge report\n,,North works daily log\n\n"
    + sheet("Flow (m3/h),MLSS,SVI", "1000,3.4,120"),
    "groups": ",Influent,,Aeration,\nDate,Flow,TSS,TSS,SVI\n,ML/d,mg/L,mg/L,mL/g\n"
    "3/13/2026,24,1220,3400,120",
    "transposed": "Date,Unit,2026-03-13,Average\nInflow,m3/d,24000,1\nMLSS,mg/L,3400,1\n"
    "SVI,mL/g,120,1",
    "laboratory": "Date,Location,Parameter,Result,Unit\n"
    + "".join(
        f"2026-03-13,{row}\n"
        for row in (
            "Influent,TSS,250,mg/L",
            "Influent,Flow,24,ML/d",
            "Aeration tank,TSS,3400,mg/L",
            "Aeration tank,SVI,120,mL/g",
        )
    ),
    "described tags": "Time,Tag,Description,Value,EU\n2026-03-13,AIT301,MLSS,3.4,g/l\n"
    "2026-03-13,FIT101,Influent flow,1000,m3/h\n2026-03-13,LAB7,SVI,120,\n",
    "row names": '"Date","Q_in_m3_h","MLSS","SVI"\n"1","2026-03-13",1000,3.4,120',
    "derived": sheet(
        "Inflow (m3/h),MLSS,MLSS avg,MLSS target,MLVSS,TSS (mg/L),SVI,SVI 7-day mean",
        "1000,3.4,3.1,3.5,2.8,250,120,110",
    ),
    "qualifier": sheet("Inflow (m3/h),MLSS,SVI,BOD qualifier,BOD", "1000,3.4,120,<,2"),
    "log": sheet("Inflow (m3/h),MLSS,SVI5,SVI30", "1000,3.4,200,120"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_other_layouts_give_the_same_day(works, name):
    works.post(LAYOUTS[name])
    assert works.stored() == DAY


@pytest.mark.parametrize(
    ("body", "line"),
    [
        (sheet("C_SVI,D_SVI,C_MLSS,D_MLSS,Inflow (m3/h)", "99,120,3,3.4,1000"), "D"),
        (sheet("L1_SVI,L2_SVI,L1_MLSS,L2_MLSS,Inflow (m3/h)", "99,120,3,3.4,1000"), "2"),
        (sheet("SVI4,SVI5,MLSS4,MLSS5,Inflow (m3/h)", "99,120,3,3.4,1000"), "5"),
        (sheet("ISV BB1,ISV BB2,TS BB1,TS BB2,Zulauf (m3/h)", "99,120,3,3.4,1000"), "2"),
        (
            sheet("SVI East,SVI West,MLSS,Inflow (m3/h),Inflow West (m3/h)", "99,120,3.4,9,1000"),
            "West",
        ),
        (sheet("Line,SVI,MLSS,Inflow (m3/h)", "A,99,3,500", "B,120,3.4,1000"), "B"),
        ("Date,SVI,,MLSS,,Inflow\n,A,B,A,B,m3/h\n2026-03-13,99,120,3,3.4,1000", "B"),
        (",,,A,,B\nDate,Inflow (m3/h),SVI,MLSS,SVI,MLSS\n2026-03-13,1000,99,3,120,3.4", "B"),
    ],
    ids=range(8),
)
def test_lines_are_offered_and_never_merged(works, body, line):
    question = works.refusal(body)
    assert (question["option"], question["choices"][-1]) == ("line", line)
    assert works.refusal(body, line="Z")["choices"] == question["choices"]
    works.post(body, line=line.lower())
    assert works.stored() == DAY


def test_a_lone_column_of_another_line_is_not_this_lines(works):
    assert works.refusal(sheet("SVI 2", "120"), line="1")["choices"] == ["2"]
    works.post({"time": "2026-03-13", "SVI_2": 120}, line="1")
    assert works.stored() == {}


def test_a_bare_number_is_a_tanks_unless_it_is_a_lines(new_plant):
    works, other = new_plant(tanks=TANKS), new_plant()
    works.post(sheet("MLSS,RAS flow 1 (m3/h),RAS flow 2 (m3/h)", "3.4,100,200"))
    assert works.stored() == {
        "mlss_g_l": [3.4],
        "underflow_m3_h@1": [100],
        "underflow_m3_h@2": [200],
    }
    other.post(
        sheet("MLSS 1,MLSS 2,RAS flow 1 (m3/h),RAS flow 2 (m3/h)", "3,3.4,100,200"), line="2"
    )
    assert other.stored() == {"mlss_g_l": [3.4], "underflow_m3_h": [200]}


@pytest.mark.parametrize("above", [",Hydraulics,Laboratory results", ",1,2"])
def test_a_heading_over_a_column_is_no_tank(works, above):
    works.post(f"{above}\n" + sheet("RAS flow (m3/h),MLSS", "100,3.4"))
    assert works.stored() == {"underflow_m3_h": [100], "mlss_g_l": [3.4]}


def test_a_line_has_tanks_of_its_own(works):
    header = "MLSS,Blanket 1 (m),Blanket no. 2 (m)"
    body = ",Brook,,,Hill,,\n" + sheet(f"{header},{header}", "3,1,2,3.4,0.5,0.6")
    works.post(body, line="Hill")
    assert works.stored() == {
        "mlss_g_l": [3.4],
        "blanket_height_m@1": [0.5],
        "blanket_height_m@2": [0.6],
    }


def test_a_workbook_has_a_sheet_for_each_year_and_place(works):
    def year(number, name):
        return [["Date", name], [dt.date(number, 3, 13), number - 2021]]

    sheets = {
        "Read me": [["Kept by the laboratory"]],
        "2024": year(2024, "MLSS"),
        "2025": year(2025, "SS tank (g/l)"),
        "Summary": year(2023, "MLSS"),
        "Influent": [["Date", "Flow (m3/h)", "TSS (mg/L)"], [dt.date(2025, 3, 13), 900, 1000]],
    }
    works.post(xlsx(**sheets))
    assert works.stored() == {"mlss_g_l": [3, 4], "inflow_m3_h": [900]}


@pytest.mark.parametrize(
    ("header", "row", "answer", "values"),
    [
        ("Inflow", "250", "Inflow=inflow_m3_h:L/s", {"inflow_m3_h": [900]}),
        ("Inflow (m3)", "2400", "Inflow (m3)=inflow_m3_h:m³/d", {"inflow_m3_h": [100]}),
        ("SV", "36", "SV=sv30_ml_l:%", {"sv30_ml_l": [360]}),
        ("Volume reactor 1", "240", "Volume reactor 1=sv30_ml_l:mL/L", {"sv30_ml_l": [240]}),
        ("SV30", "80", "SV30=sv30_ml_l:mL/L", {"sv30_ml_l": [80]}),
        ("SS", "3.4", "SS=effluent_g_l:mg/L", {"effluent_g_l": [0.0034]}),
        ("SVI (mg/L)", "120", "SVI (mg/L)=svi_ml_g:mL/g", {"svi_ml_g": [120]}),
        ("Blanket (m)", "60", "Blanket (m)=blanket_height_m:cm", {"blanket_height_m": [0.6]}),
        ("DOB (ft)", "10", "DOB (ft)=blanket_depth_m:ft", {"blanket_depth_m": [3.048]}),
        ("MLSS lab,MLSS online", "3.4,3.9", "MLSS online=mlss_g_l:g/L", {"mlss_g_l": [3.9]}),
        ("Flow Xq7 (L/s)", "250", "Flow Xq7 (L/s)=inflow_m3_h:L/s", {"inflow_m3_h": [900]}),
    ],
)
def test_a_doubt_is_a_question_whose_choices_can_be_sent_back(works, header, row, answer, values):
    question = works.refusal(sheet(header, row))
    assert question["option"] == "map"
    assert answer in question["choices"]
    works.post(sheet(header, row), map=answer)
    assert works.stored() == values


def test_a_round_flow_is_not_taken_for_a_decimal_on_the_word_of_another_column(works):
    body = "Date;Inflow (m3/d);MLSS;SVI\n2026-03-13;24,000;3,4;120"
    assert works.refusal(body)["option"] == "decimal"
    works.post(body, decimal="point")
    assert works.stored() == DAY


def test_two_columns_that_are_both_mapped_are_told_apart_by_source(works):
    receipt = works.post(sheet("Lab,Probe", "3.4,3.9"), map=["Lab=mlss_g_l", "Probe=mlss_g_l"])
    assert "not added to 'Lab'" in receipt["warnings"][0]
    stored = {item["source"]: item["value"] for item in works.listed("measurements")}
    assert stored == {"": 3.4, "Probe": 3.9}


@pytest.mark.parametrize(
    "wrong", ["MLSS", "MLS=mlss_g_l", "MLSS=mlss", "MLSS=mlss_g_l:ft", "MLSS=mlss_g_l@1"]
)
def test_a_map_that_cannot_be_followed_is_refused(works, wrong):
    assert works.refusal(sheet("MLSS", "3.4"), map=wrong)["option"] == "map"


def test_a_faulty_cell_is_placed_and_skipping_it_keeps_the_rest_of_its_row(works):
    body = sheet("MLSS (g/L),SVI", "3.4,100", "-9999,101", "0,n/a", "abc,<50", ",")
    fault = works.refusal(body)
    assert (fault["row"], fault["column"], fault["choices"]) == (3, "MLSS (g/L)", ["skip"])
    reasons = works.post(body, on_error="skip")["skipped_by_reason"]
    assert reasons == {"invalid": 2, "zero": 1, "beyond_range": 1, "empty": 1}
    assert works.stored() == {"mlss_g_l": [3.4], "svi_ml_g": [100, 101]}


def test_a_fault_in_a_transposed_sheet_is_placed_as_the_spreadsheet_shows_it(works):
    fault = works.refusal("Log\n\n,13.03.2026,14.03.2026\nSVI,100,110\nMLSS (g/L),3.4,x5")
    assert (fault["row"], fault["column"]) == (5, "C")


def test_an_unusual_value_and_a_column_left_in_doubt_are_warned_of(works):
    rows = [f"{mlss},900" for mlss in (3.4, 3.5, 3.3, 3.4, 0.34)]
    doubt, unusual = works.post(sheet("MLSS (g/L),Flow Xq7 (m3/h)", *rows))["warnings"]
    assert "map=Flow Xq7 (m3/h)=inflow_m3_h:m³/h" in doubt
    assert "0.34 g/L, at row 6" in unusual


def test_an_outflow_or_an_index_of_unknown_name_is_pointed_out_if_there_is_no_other(works):
    body = sheet("MLSS (g/L),Effluent flow (MGD),Xq (mL/g)", "3.4,4,120")
    outflow, index = works.post(body)["warnings"]
    assert "map=Effluent flow (MGD)=inflow_m3_h:MGD" in outflow
    assert "map=Xq (mL/g)=svi_ml_g:mL/g" in index
    assert works.stored() == {"mlss_g_l": [3.4]}


def test_a_dilution_series_is_tests_and_not_the_plants_mlss(works):
    works.post("Date,MLSS (g/L),ZSV (m/h)\n2026-03-13,2,2.0\n2026-03-13,4,1.0\n2026-03-12,3,1.5")
    tests = {(t["concentration_g_l"], t["zone_velocity_m_h"]) for t in works.listed("batch-tests")}
    assert tests == {(2, 2), (4, 1), (3, 1.5)}
    assert works.stored()["mlss_g_l"] == [3]


def test_a_dry_run_accounts_for_every_column_in_options_that_can_be_sent_back(works):
    body = sample("sheets/two-lines.csv")
    receipt = works.post(body, line="B", dry_run=True)
    account = receipt["understood"]["account"]
    assert [entry["name"] for entry in account] == body.decode().splitlines()[0].split(";")
    assert [entry["values"] for entry in account] == [0, 3, 0, 0, 0, 2, 3, 2]
    assert (account[2]["reason"], account[2]["examples"]) == ("It is of line A.", ["150", "160"])
    assert receipt["understood"]["lines"] == ["A", "B"]
    assert works.stored() == {}
    works.post(body, map=[entry["map"] for entry in account if entry["map"]])
    assert works.stored() == SAMPLES["two-lines.csv"][1]


def test_an_export_imports_again_unchanged(new_plant):
    works, copy = new_plant(tanks=TANKS), new_plant(tanks=TANKS, timezone="Asia/Tokyo")
    works.post(sample("sheets/us-bench-sheet.csv"), source="a;=1+1")
    works.post({"measured_at": "2026-03-15T08:00:00Z", "mlss_g_l": None, "quality": "bad"})
    export = works.client.get(f"{works.path}/measurements?format=csv").text
    assert works.post(export)["duplicates"] == copy.post(export)["inserted"] == 15
    assert copy.stored() == works.stored()


def test_an_export_of_readings_gives_each_index_as_it_was_measured(works, new_plant):
    works.post("Date,SSVI\n2026-03-13,95", "ssvi-readings")
    works.post("Date,DSVI\n2026-03-14,150", "ssvi-readings")
    copy = new_plant()
    copy.post(works.client.get(f"{works.path}/ssvi-readings?format=csv").text)
    assert copy.stored() == {"ssvi_ml_g": [95], "dsvi_ml_g": [150]}
