import numpy as np
import pytest

from tests.measurements.size_distributions.made_up_files import (
    LEADING,
    as_csv,
    as_workbook,
    mastersizer_rows,
)

ROUTE = "/v1/size-distributions"
FIRST_CLASS = len(LEADING) + 1


@pytest.fixture
def post(sqlite_client):
    return lambda content, **options: sqlite_client.post(ROUTE, content=content, params=options)


@pytest.fixture
def read(post):
    def read(content, **options):
        reply = post(content, **options)
        assert reply.status_code == 200, reply.text
        return reply.json()

    return read


@pytest.mark.parametrize(
    "write",
    [
        as_csv,
        as_workbook,
        lambda rows: as_csv(rows, ";", ","),
        lambda rows: as_csv(rows, "\t").decode().encode("utf-16"),
        lambda rows: as_csv(
            [["Exported from the laboratory"], [], *rows[:3], *rows[:2], *rows[:2:-1]]
        ),
    ],
    ids=["csv", "workbook", "decimal commas", "utf-16 tabs", "title, appended and out of order"],
)
def test_a_mastersizer_export_returns_the_instruments_own_mean(read, write):
    rows = mastersizer_rows()
    reply = read(write(rows))
    assert (reply["layout"], reply["warnings"]) == ("mastersizer", [])
    assert reply["series"]["times_s"] == [0, 120, 300]
    assert reply["series"]["edges_um"] == rows[1][len(LEADING) : -1]
    assert reply["series"]["volume_percent"] == [row[FIRST_CLASS:-1] for row in rows[2:]]
    for measurement, median in zip(reply["measurements"], (15, 20, 30), strict=True):
        assert measurement["label"] == "Jar 1"
        assert measurement["d43_um"] == pytest.approx(measurement["reported_d43_um"], abs=1e-3)
        assert measurement["d50_um"] == pytest.approx(median, rel=2e-3)


def test_a_file_may_come_as_a_multipart_upload(sqlite_client, read):
    data = as_workbook(mastersizer_rows())
    assert sqlite_client.post(ROUTE, files={"file": ("jar.xlsx", data)}).json() == read(data)


def test_one_test_can_be_picked_out_of_an_export(read):
    rows = mastersizer_rows()
    rows[3][0] = "Jar 2"
    assert "'Jar 2'" in read(as_csv(rows))["warnings"][0]
    assert read(as_csv(rows), only="Sample Name=Jar 1")["series"]["times_s"] == [0, 300]


def test_percentages_under_the_wrong_sizes_are_noticed(read):
    rows = mastersizer_rows()
    rows[2][FIRST_CLASS:-1] = np.roll(rows[2][FIRST_CLASS:-1], 1).tolist()
    assert "D[4,3]" in read(as_csv(rows))["warnings"][0]


@pytest.mark.parametrize(
    ("cell", "value", "cause"),
    [
        (FIRST_CLASS + 55, "1O.2", "not a number"),
        (FIRST_CLASS + 55, 60.0, "far from 100"),
        (FIRST_CLASS + 55, -1.0, "not plausible"),
        (LEADING.index("Result transform type"), "Number", "not by volume"),
        (LEADING.index("Measurement date and time"), "", "time is empty"),
    ],
)
def test_a_bad_cell_in_an_export_is_refused_with_its_row(post, cell, value, cause):
    rows = mastersizer_rows()
    rows[3][cell] = value
    reply = post(as_csv(rows))
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]
    assert reply.json()["errors"][0]["row"] == 4


@pytest.mark.parametrize(
    "table",
    [
        "lower_um,upper_um,volume_percent\n10,20,25\n20,40,62.5\n40,80,12.5\n",
        "Class;From (mm);To (mm);Number %;Vol %\n1;0,01;0,02;80;25\n2;0,02;0,04;19;62,5\n"
        "3;0,04;0,08;1;12,5\nTotal;;;100;100\n",
        "Size range (µm),Volume (%)\n40-80,12.5\n20 – 40,62.5\n10-20,25\n,100\n",
        "Particle size,Jar 1\nupper,volume\n20,25\n40,62.5\n80,12.5\n",
        "edges_um,volume_percent\n10,\n20,25\n40,62.5\n80,12.5\n",
        "size_um,volume_percent\n10,25\n20,62.5\n40,12.5\n80,\n",
        "Upper size\tVolume\nµm\t%\n20\t25\n40\t62.5\n80\t12.5\n",
        "Jar 1\n\nDiameter (um),Cumulative volume %\n10,0\n20,25\n40,87.5\n80,100\nSonicated\n",
        "midpoint_um,vol %,cumul. %\n14.142136,25,25\n28.284271,62.5,87.5\n56.568542,12.5,100",
        "Size class,Diameter (µm),Volume (%)\n1,10,\n2,20,25\n3,40,62.5\n4,80,12.5\n",
        "Size (µm),10,20,40,80\nVolume %,,25,62.5,12.5\n",
    ],
)
def test_plain_tables_of_the_same_classes_read_the_same(read, table):
    reply = read(table.encode())
    (measurement,) = reply["measurements"]
    assert measurement["distribution"]["edges_um"] == pytest.approx([10, 20, 40, 80])
    assert measurement["distribution"]["volume_percent"] == [25, 62.5, 12.5]
    assert (reply["series"], reply["warnings"]) == (None, [])


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("lower,upper,0 min,2 min\n10,20,70,40\n20,40,30,60\n", {}),
        ("lower,upper,vol_120s,vol_0s\n10,20,40,70\n20,40,60,30\n", {}),
        ("lower,upper,0,2\n10,20,70,40\n20,40,30,60\n", {"time_unit": "min"}),
        ("time_s,lower,upper,volume\n0,10,20,70\n0,20,40,30\n120,10,20,40\n120,20,40,60\n", {}),
        ("t_s,D50 (µm),10,20,40\n0,16,,70,30\n120,22,,40,60\nTotal,,,110,90\n", {}),
        ("Time (min),10 µm,20 µm,40 µm\n0,,70,30\n2,,40,60\n", {}),
    ],
)
def test_plain_tables_with_times_make_a_series(read, table, options):
    series = {"times_s": [0, 120], "edges_um": [10, 20, 40], "volume_percent": [[70, 30], [40, 60]]}
    assert read(table.encode(), **options)["series"] == series


def test_a_lone_size_is_a_midpoint_with_a_warning_unless_the_user_says(read):
    table = b"size_um,volume_percent\n10,40\n40,60\n"
    guessed, told = read(table), read(table, sizes="upper")
    assert guessed["measurements"][0]["distribution"]["edges_um"] == [5, 20, 80]
    assert "sizes=upper" in guessed["warnings"][0]
    assert told["measurements"][0]["distribution"]["edges_um"] == [2.5, 10, 40]
    assert told["warnings"] == []


def test_a_gap_between_classes_is_an_empty_class(read):
    reply = read(b"from,to,volume fraction\n0,10,0.25\n20,40,0.75\n")
    classes = {"edges_um": [0, 10, 20, 40], "volume_percent": [25, 0, 75]}
    assert reply["measurements"][0]["distribution"] == classes


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("lower,upper,volume\n10,20,25\n20,40,45\n", "sum to 70"),
        ("lower,upper,volume\n10,30,25\n20,40,75\n", "must rise"),
        ("size,volume\n10,25\n30,25\n20,25\n40,25\n", "must rise"),
        ("size,volume\n10,25\n20,50\n>20,25\n", "not a number"),
        ("size,volume\nabout 10,25\n20,75\n", "not a number"),
        ("size,volume\n10,25\n20,72\n,3\n", "size is empty"),
        ("size,number %\n10,25\n20,75\n", "No column holds volume"),
        ("size,cumulative\n10,60\n20,50\n40,100\n", "must not fall"),
        ("Radius (µm),volume\n10,25\n20,75\n", "diameters"),
        ("size (nm),volume\n100,25\n200,75\n", "nm"),
        ("lower,upper,volume\n10,20,25,5\n20,40,74,5\n", "more cells"),
        ("time,lower,upper,volume\n0,10,20,100\n2,10,20,100\n", "time_unit"),
        ("t_s,lower,upper,volume\n0,10,20,100\n9,10,30,100\n", "other size classes"),
        ("date,ssvi\n2026-03-02,95\n", "No sizes"),
        ("", "empty"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_the_cause(post, table, cause):
    reply = post(table.encode())
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]


def test_a_file_past_the_limit_is_refused(post):
    reply = post(b"size,volume\n" + (b"1," * 999 + b"1\n") * 1001)
    assert reply.status_code == 413
    assert "1,000,000 cells" in reply.json()["detail"]
