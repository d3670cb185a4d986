"""Instruments' reports. The files are made up, in the instruments' layouts, from computed sizes."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from kynch.errors import Problem
from kynch.measurements.size_distributions.reading import read_size_file
from kynch.measurements.size_distributions.schemas import SizeFileQuery
from tests.measurements.size_distributions.made_up_files import (
    LEADING,
    as_csv,
    as_workbook,
    mastersizer_rows,
)

SIZERS = Path(__file__).parents[2] / "data" / "sizers"

EDGES = np.geomspace(10.0, 640.0, 25).round(4)
MIDDLES = np.sqrt(EDGES[1:] * EDGES[:-1])
VOLUME = np.exp(-(np.log(MIDDLES / 90.0) ** 2) / 0.6)
VOLUME = (100.0 * VOLUME / VOLUME.sum()).round(5)
NUMBER = (100.0 * VOLUME / MIDDLES**3 / (VOLUME / MIDDLES**3).sum()).round(5)
D43 = VOLUME @ MIDDLES / VOLUME.sum()
LOWER, UPPER, UNDERSIZE = EDGES[:-1], EDGES[1:], VOLUME.cumsum().round(5)
PREAMBLE = [["Size", "large"], ["From", 8], ["To", 240], [], ["% <", "µm"], [10, 31.0], [50, 90.0]]
PREAMBLE += [[90, 180.0], *([f"Setting {at}:", 1.5 * at] for at in range(400)), []]


def table(header, *columns):
    return [*header, *np.column_stack(columns).tolist()]


def read(data, **options):
    return read_size_file(data, SizeFileQuery(**options))


def means(reply):
    return [each.d43_um for each in reply.measurements]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("multisizer-3.csv", [54.26]),
        ("camsizer.xle", [238.21]),
        ("mastersizer-2000-stacked.csv", [77.52, 88.59, 110.74, 121.81]),
        ("mastersizer-3000-blocks.csv", [107.67]),
    ],
)
def test_each_instruments_layout_gives_the_mean_that_it_was_made_with(
    sqlite_client, name, expected
):
    reply = sqlite_client.post("/v1/size-distributions", content=(SIZERS / name).read_bytes())
    assert reply.status_code == 200, reply.text
    found = [each["d43_um"] for each in reply.json()["measurements"]]
    assert found == pytest.approx(expected, abs=0.011)
    assert [warning for warning in reply.json()["warnings"] if "samples" not in warning] == []


def test_a_mean_in_the_preamble_is_reported():
    [measurement] = read((SIZERS / "camsizer.xle").read_bytes()).measurements
    assert measurement.reported_d43_um == 238.21


COUNTER = np.arange(1, 25)
TABLES = {
    "German, in mm": table(
        [["Kornklasse", "[mm]", "p3 [%]", "Q3 [%]", "1-Q3 [%]", "q3 [%/mm]", "p0 [%]"]],
        *(LOWER / 1e3, UPPER / 1e3, VOLUME, UNDERSIZE, 100 - UNDERSIZE),
        *(1e3 * VOLUME / (UPPER - LOWER), NUMBER),
    ),
    "Russian, in mm": table([["От, мм", "До, мм", "Доля, %"]], LOWER / 1e3, UPPER / 1e3, VOLUME),
    "Finnish, by number first": table(
        [["Luokka", "Ala", "Ylä", "Lukumäärä", "Osuus"], ["", "µm", "µm", "%", "%"]],
        *(COUNTER, LOWER, UPPER, NUMBER, VOLUME),
    ),
    "Korean, with counts": table(
        [["번호", "하한 (µm)", "상한 (µm)", "개수", "부피"]],
        *(COUNTER, LOWER, UPPER, (1e5 * NUMBER).round(), VOLUME),
    ),
    "Japanese, undersize alone": [
        ["粒子径(μm)", "通過分積算(%)"],
        [10.0, 0.0],
        *table([], UPPER, UNDERSIZE),
    ],
    "coarsest first": table(
        [["Boven (µm)", "Onder (µm)", "Aandeel"]], UPPER[::-1], LOWER[::-1], VOLUME[::-1]
    ),
    "volumes, not percentages": [
        ["Bin Number", "Bin Diameter", "Diff."],
        *table([["", "(Lower)", "Volume"], ["", "um", "um^3"]], COUNTER, LOWER, 7e4 * VOLUME),
        ["", 640.0],
    ],
    "a header of three rows": table(
        [["Channel Diameter", "Number", "Volume"], ["(Lower)"], ["um", "%", "%"]],
        *(LOWER, NUMBER, VOLUME),
    ),
    "broken over pages": [
        *table([["Ala (µm)", "Ylä (µm)", "Osuus"]], LOWER[:20], UPPER[:20], VOLUME[:20]),
        ["Sivu kaksi"],
        *table([["Ala (µm)", "Ylä (µm)", "Osuus"]], LOWER[20:], UPPER[20:], VOLUME[20:]),
    ],
    "side by side": table(
        [["Ala (µm)", "Ylä (µm)", "Osuus"] * 2],
        *(half[part] for part in (slice(12), slice(12, 24)) for half in (LOWER, UPPER, VOLUME)),
    ),
}
SHAPES = table(
    [[], ["Muoto", "luokka", "p3 [%]"]], np.arange(50) / 50, np.arange(1, 51) / 50, [2.0] * 50
)
FOOTER = [["Mean", 104.2], ["D10", 44.1], *SHAPES]


@pytest.mark.parametrize("rows", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("surrounded", [False, True], ids=["alone", "in a report"])
def test_a_table_is_found_in_any_language_and_among_other_numbers(rows, surrounded):
    rows = [*PREAMBLE, *rows, *FOOTER] if surrounded else rows
    for data in (as_csv(rows), as_csv(rows, "\t", ",")):
        reply = read(data)
        assert means(reply) == pytest.approx([D43], rel=1e-5)
        assert reply.warnings == []


def test_a_report_may_be_one_sheet_of_a_workbook():
    rows = [*PREAMBLE, *TABLES["German, in mm"], *FOOTER]
    assert means(read(as_workbook(rows))) == pytest.approx([D43], rel=1e-5)


def test_sizes_with_neither_name_nor_unit_come_with_a_warning():
    reply = read(as_csv(table([["Ala", "Ylä", "Osuus"]], LOWER, UPPER, VOLUME)))
    assert means(reply) == pytest.approx([D43])
    assert "size_unit" in reply.warnings[0]


def test_each_of_several_reports_is_a_measurement():
    coarser = table([["От, мм", "До, мм", "Доля, %"]], LOWER / 500, UPPER / 500, VOLUME)
    rows = [*PREAMBLE[:8], *TABLES["Russian, in mm"], *FOOTER, *PREAMBLE[:8], *coarser]
    assert means(read(as_csv(rows))) == pytest.approx([D43, 2 * D43])


def test_an_open_class_that_holds_flocs_is_closed_with_a_warning():
    upper = np.append(UPPER[:-1], 1e6)
    reply = read(as_csv(table([["Size class", "[µm]", "p3 [%]"]], LOWER, upper, VOLUME)))
    assert reply.measurements[0].distribution.edges_um == pytest.approx(EDGES, rel=1e-5)
    assert "open" in reply.warnings[0]


def test_a_table_by_number_alone_is_refused():
    header = [["Bin Diameter", "Diff."], ["(Lower)", "Number"], ["um", "%"]]
    with pytest.raises(Problem, match="volume"):
        read(as_csv([["Multisizer"], [], *table(header, LOWER, NUMBER)]))


@settings(max_examples=40)
@example(0, 0, "n/a")
@given(st.integers(0, 23), st.integers(0, 3), st.sampled_from(["1O.2", "250", "-3"]))
def test_a_mistyped_cell_is_refused_rather_than_passed_over(row, column, typed):
    header = [["Ala (µm)", "Ylä (µm)", "Ennen", "Jälkeen"]]
    rows = table(header, LOWER, UPPER, VOLUME, np.roll(VOLUME, 1))
    # A coarse class may end anywhere below the next, or stay open.
    row = min(row, 19) if column < 2 else row
    rows[1 + row][column] = "25000" if column < 2 and typed == "250" else typed
    with pytest.raises(Problem):
        read(as_csv([*PREAMBLE[:8], [], *rows]))


def test_a_mastersizer_export_is_read_in_another_language():
    rows = mastersizer_rows()
    rows[0] = ["Näyte", "SOP", "Mittausaika", *(f"Kenttä {c}" for c in "ABCDEF"), "D [4, 3]"]
    rows[0] += ["D [3, 2]", "d (0.5)", "Tulos kokojen välillä (µm)"]
    for row in rows[2:]:
        row[LEADING.index("Analysis date and time")] = ""
    reply = read(as_csv([*PREAMBLE, *rows]))
    assert (reply.layout, reply.warnings) == ("mastersizer", [])
    assert reply.series.times_s == [0, 120, 300]
    assert means(reply) == pytest.approx([row[9] for row in rows[2:]], abs=1e-3)
    assert reply.measurements[0].label == "Jar 1"


def test_stacked_exports_may_differ_in_their_other_columns():
    rows = mastersizer_rows()
    later = [[row[0], *row[2:]] for row in (*rows[:2], rows[4])]
    reply = read(as_csv([*rows[:4], *later]))
    assert reply.series == read(as_csv(rows)).series


def test_stacked_exports_with_other_classes_keep_their_own():
    rows = mastersizer_rows()
    start = len(LEADING)
    doubled = [*rows[1][:start], *(2 * edge for edge in rows[1][start:-1])]
    reply = read(as_csv([*rows[:4], rows[0], doubled, rows[4]]))
    assert means(reply) == pytest.approx([rows[2][9], rows[3][9], 2 * rows[4][9]], abs=2e-3)
    assert [each.time_s for each in reply.measurements] == [0, 120, 300]
    assert reply.series is None
