"""Payloads and files that both routes read, and those that are sent to the wrong one."""

import json

import pytest

from tests.harness.spreadsheets import sample, xlsx

BOTH = pytest.mark.parametrize("route", ["measurements", "ssvi-readings"])
AT = "2026-03-13T08:00:00Z"
THE_THREE = [96.5, 101, 104.5]
LOG = (
    "Date,MLSS (mg/L),SSV5,SSV10,SSV15,SSV20,SSV25,SSV30\n"
    "2026-03-13,3000,900,800,700,600,500,400\n2026-03-14,,700,550,470,420,380,360\n"
)


@BOTH
@pytest.mark.parametrize(
    ("name", "quantity", "values"),
    [
        ("thingsboard-dsvi.json", "dsvi_ml_g", [150, 160, 142.5]),
        ("factorytalk-datalog-wide.csv", "ssvi_ml_g", [96.5, 104.5]),
        ("factorytalk-datalog.csv", "ssvi_ml_g", [96.5, 104.5]),
        ("telegraf-batch.json", "ssvi_ml_g", THE_THREE),
        ("aveva-odata.json", "ssvi_ml_g", THE_THREE),
        ("node-red-opcua.json", "ssvi_ml_g", THE_THREE),
        ("grafana-short-header.csv", "ssvi_ml_g", [96.5, 101, 99, 104.5]),
    ],
)
def test_a_gateways_good_values_are_stored_as_what_they_are(works, route, name, quantity, values):
    works.post(sample(f"gateways/{name}"), route)
    assert works.stored()[quantity] == values


def data_value(number, status, hour):
    return {
        "Value": {"Type": 11, "Body": number},
        "StatusCode": status,
        "SourceTimestamp": f"2026-03-13T{hour}:00:00Z",
    }


@BOTH
@pytest.mark.parametrize(
    "body",
    [
        {
            "Messages": [
                {"Timestamp": AT, "Payload": {"SSVI": data_value(100, {}, 10)}},
                {"Timestamp": AT, "Payload": {"SSVI": data_value(50, {"Code": 2**31}, 11)}},
            ]
        },
        "\n".join(
            json.dumps(
                {
                    "nodeId": "ns=2;s=SSVI",
                    "value": {"dataType": "Double", "value": number},
                    "statusCode": {"_value": code, "_name": name},
                    "sourceTimestamp": 1773388800 + number,
                }
            )
            for number, code, name in [(100, 0, "Good"), (50, 2**31, "Bad")]
        ),
        {"ts": AT, "data": {"lab": {"ssvi": {"value": 100, "unit": "mL/g"}}, "do": 2}},
        "Date,SSVI,Quality\n2026-03-13,100,262336\n2026-03-14,50,500\n2026-03-15,50,262168",
        "Date,SSVI,Quality\n2026-03-13,100,Good: Local Override\n2026-03-14,50,Bad: Sensor Failure",
        xlsx(A=[["Date", "SSVI", "Quality"], ["2026-03-13", 100, ""], ["2026-03-14", 50, "#N/A"]]),
        "Date,2026-03-13,2026-03-14\nSSVI,100,\npH,7,7",
    ],
    ids=range(7),
)
def test_their_kin_give_the_one_good_value(works, route, body):
    works.post(body, route)
    assert works.stored() == {"ssvi_ml_g": [100]}


@pytest.mark.parametrize(
    "body",
    [
        sample("gateways/historian-flow-tag-engineering-units.csv"),
        "Tag,Time,Value,EU\nX1,2026-03-13,400,m3/h",
        "Parameter,Date,Result\nSV30,2026-03-13,400",
        "What,Date,Result\nInfluent flow,2026-03-13,400",
        "Influent flow\nDate,Value\n2026-03-13,400",
        "Date,SSVI target\n2026-03-13,100",
        "Date,SV30,MLSS\n2026-03-13,400,3.4",
    ],
    ids=range(7),
)
def test_another_quantity_is_never_stored_as_ssvi(works, body):
    fault = works.refusal(body, "ssvi-readings")
    assert "…/measurements" in fault["detail"] or fault["option"] == "value_column"


@BOTH
def test_a_message_that_holds_only_another_tag_succeeds_with_a_warning(works, route):
    message = {"values": [{"id": "Line1.Tank.DO", "v": 20, "q": True, "t": 1773388800000}]}
    assert "Line1.Tank.DO" in works.post(message, route)["warnings"][0]
    assert works.stored() == {}


@pytest.mark.parametrize(
    "body",
    [
        sample("gateways/historian-flow-tag-no-unit.csv"),
        "Date,SSVI target,Result\n2026-03-13,90,398.2",
    ],
    ids=range(2),
)
def test_values_of_no_name_are_a_question_or_on_the_old_route_a_warning(works, body):
    assert works.refusal(body)["option"] == "map"
    assert "names an index" in works.post(body, "ssvi-readings")["warnings"][0]
    assert works.stored()["ssvi_ml_g"][0] == 398.2


@BOTH
def test_an_mlss_on_a_row_with_no_index_is_kept(works, route):
    works.post(sample("sheets/mlss-on-other-days.csv"), route)
    assert works.stored() == {"ssvi_ml_g": [100], "mlss_g_l": [3.0, 4.5]}


@pytest.mark.parametrize(("count", "warned"), [(999, False), (1000, True), (1001, False)])
def test_a_reply_of_exactly_as_many_values_as_pi_gives_is_warned_of(works, count, warned):
    items = [{"Timestamp": 1773388800 + n, "Value": 100} for n in range(count)]
    receipt = works.post({"Items": items}, index="ssvi", dry_run=True)
    assert any("maxCount" in warning for warning in receipt["warnings"]) == warned


def test_formulas_with_no_stored_value_are_pointed_out(works):
    book = xlsx(A=[["Date", "SVI"], ["2026-03-13", 100], ["2026-03-14", "=360/3"]])
    assert "no stored value, the first in row 3" in works.post(book)["warnings"][0]


@pytest.mark.parametrize(
    ("route", "options"), [("measurements", {}), ("batch-tests", {"column_height_m": 0.3})]
)
def test_a_settleometers_log_gives_its_sv30(works, route, options):
    works.post(LOG, route, **options)
    assert works.stored()["sv30_ml_l"] == [400, 360]
    # A tenth of 0.3 m in five minutes.
    velocities = [test["zone_velocity_m_h"] for test in works.listed("batch-tests")]
    assert velocities == ([pytest.approx(0.36)] if options else [])


@pytest.mark.parametrize(
    "body",
    [
        "Date,2026-03-13\nTime (min),0,1,2,3,4\n"
        "2.4 g/L (cm),50,48,46,44,42\n3.6 g/L (cm),50,49,48,47,46",
        "Date,TSS (g/L),0 min (cm),1 min (cm),2 min (cm),3 min (cm)\n"
        "2026-03-13,2.4,50,48,46,44\n2026-03-13,3.6,50,49,48,47",
    ],
    ids=range(2),
)
def test_settling_times_may_run_across_the_columns(works, body):
    works.post(body, "batch-tests")
    tests = sorted(
        (t["concentration_g_l"], t["zone_velocity_m_h"]) for t in works.listed("batch-tests")
    )
    assert tests == [(2.4, pytest.approx(1.2)), (3.6, pytest.approx(0.6))]


@pytest.mark.parametrize("level", ["49.9", "4"])
def test_a_mistyped_level_that_makes_the_blanket_rise_is_named_by_its_row(works, level):
    levels = ["50", "45", "40", level, "30", "25"]
    rows = (f"2026-03-13,3,{minute},{height}" for minute, height in enumerate(levels))
    body = "\n".join(["Date,TSS (g/L),Time (min),Height (cm)", *rows])
    assert "row 5, column 'Height (cm)'" in works.post(body, "batch-tests")["warnings"][0]
    too_high = body.replace(f",{level}\n", ",350\n")
    assert works.post(too_high, "batch-tests", 422, column_height_m=0.5)["errors"][0]["row"] == 5


@pytest.mark.parametrize(
    ("name", "route", "fitting"),
    [
        ("tests-long.csv", "measurements", "batch-tests"),
        ("tests-lab-sheet.csv", "measurements", "batch-tests"),
        ("tests-long.csv", "ssvi-readings", "batch-tests"),
        ("tests-lab-sheet.csv", "ssvi-readings", "batch-tests"),
        ("sheets/us-bench-sheet.csv", "ssvi-readings", "measurements"),
        ("sheets/us-bench-sheet.csv", "batch-tests", "measurements"),
        ("sheets/daily-sheet.tsv", "batch-tests", "measurements"),
        ("sheets/two-lines.csv", "batch-tests", "measurements"),
        ("readings-plain.csv", "batch-tests", "measurements"),
    ],
)
def test_a_file_sent_to_the_wrong_route_is_told_which_one_it_fits(works, name, route, fitting):
    assert f"…/{fitting}" in works.refusal(sample(name), route)["detail"]
