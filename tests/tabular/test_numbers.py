import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kynch.tabular.cells import as_cell
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError
from kynch.tabular.headings import parse_heading
from kynch.tabular.numbers import parse_numbers, read_numbers
from kynch.tabular.statuses import Content

FINITE = st.floats(allow_nan=False, allow_infinity=False)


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
    assert read_numbers(Column.of(cells)).tolist() == values


def test_a_mark_that_nothing_settles_is_asked_for():
    column = Column.of(["3,400", "980"])
    with pytest.raises(TableError) as refusal:
        read_numbers(column)
    assert refusal.value.faults[0].option == "decimal"
    assert read_numbers(column, "comma").tolist() == [3.4, 980]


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
        assert read_numbers(Column.of(map(as_cell, values)), mark).tolist() == values


@given(
    st.lists(st.decimals(-(10**9), 10**9, places=2), min_size=1),
    st.sampled_from([",.", ".,", " ,"]),
)
def test_grouped_digits_read_as_python_reads_them_plain(values, marks):
    cells = (f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values)
    assert read_numbers(Column.of(cells)).tolist() == list(map(float, values))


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
