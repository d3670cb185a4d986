import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kynch.tabular.cells import as_cell
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError
from kynch.tabular.headings import parse_heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.quantities import Quantity, read_quantity
from kynch.tabular.sheets import Sheet
from kynch.tabular.statuses import Content
from kynch.tabular.tables import Table
from kynch.tabular.units import Scale

FINITE = st.floats(allow_nan=False, allow_infinity=False)
ANYTHING = Quantity("number", {"1": 1.0}, (-np.inf, np.inf), (-np.inf, np.inf), ("1",), "unit")


def read_numbers(cells, decimal=None):
    table = Table.of(Sheet("csv", list), "Number", list(cells), row=1)
    return read_quantity(table, 0, ANYTHING, decimal=decimal).values


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["95,5", "3,400"], [95.5, 3.4]),
        (["95.5", "3,400"], [95.5, 3400]),
        (["1.234,5", "3.400"], [1234.5, 3400]),
        (["0,360", "1,000"], [0.36, 1]),
        (["1\xa0234,5", "1'234.5", "1,234,567"], [1234.5, 1234.5, 1234567]),
        (["1E-3", "1,250e+02", "−2", ".5", " ９５ ", "'95"], [0.001, 125, -2, 0.5, 95, 95]),
    ],
)
def test_the_whole_column_decides_the_decimal_mark(cells, values):
    assert read_numbers(cells).tolist() == values


def test_a_mark_that_nothing_settles_is_asked_for():
    column = ["3,456", "980"]
    with pytest.raises(TableError) as refusal:
        read_numbers(column)
    assert refusal.value.faults[0].option == "decimal"
    assert read_numbers(column, "comma").tolist() == [3.456, 980]


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        (Content.EMPTY, ["", " ", "NA", "n/a", "#N/A", "NaN", "-", "null", "n.b."]),
        (
            Content.STATUS_TEXT,
            ["Bad", "I/O Timeout", "No Data", "#DIV/0!", "Error 246", "Shutdown"],
        ),
        (Content.BEYOND_RANGE, ["<50", "> 300", "inf", "Over Range"]),
        (Content.UNREADABLE, ["abc", "9 5", "9O", "90-100", "1.2.3", "12,34,5", "95²", "1e999"]),
    ],
)
def test_what_is_no_number_is_never_read_as_one(content, cells):
    numbers = parse_numbers(Column.of(cells))
    assert numbers.content.tolist() == [content] * len(cells)
    assert np.isnan(list(numbers.under.values())).all()


@given(st.lists(FINITE, min_size=1))
def test_a_workbooks_own_numbers_come_back_exactly_under_either_mark(values):
    for mark in ("point", "comma"):
        assert read_numbers(map(as_cell, values), mark).tolist() == values


@given(
    st.lists(st.decimals(-(10**9), 10**9, places=2), min_size=1),
    st.sampled_from([",.", ".,", " ,"]),
)
def test_grouped_digits_read_as_python_reads_them_plain(values, marks):
    cells = (f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values)
    assert read_numbers(cells).tolist() == list(map(float, values))


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("mlss_mg_l", "mlss", "mg/L"),
        ("MLSS in kg m-3", "mlss", "g/L"),
        ("TSS [g TSS/m³]", "tss", "mg/L"),
        ("Ssvi Ml G", "ssvi", "mL/g"),
        ("Height / cm", "height", "cm"),
        ("Velocity （m per day）", "velocity", "m/d"),
        ("Höhe (lab)", "hohe", None),
    ],
)
def test_a_heading_comes_apart_into_name_and_unit(text, name, unit):
    assert (parse_heading(text).name, parse_heading(text).unit) == (name, unit)


@pytest.mark.parametrize(
    ("field", "unit", "written", "value"),
    [
        ("inflow_m3_h", "MGD", 24, 3785.411784),
        ("inflow_m3_h", "gal/min", 1000, 227.12470704),
        ("inflow_m3_h", "Ml/d", 24, 1000),
        ("inflow_m3_h", "l s-1", 250, 900),
        ("mlss_g_l", "mg/l", 3300, 3.3),
        ("sv30_ml_l", "%", 36, 360),
        ("temperature_c", "F", 212, 100),
        ("blanket_height_m", "feet", 10, 3.048),
    ],
)
def test_a_unit_has_the_size_that_defines_it(field, unit, written, value):
    assert Scale.of(field, unit)(written) == pytest.approx(value, rel=1e-12)
