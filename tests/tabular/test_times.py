import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kynch.tabular.errors import TableError
from kynch.tabular.sheets import read_sheets
from kynch.tabular.tables import read_table
from kynch.tabular.time_columns import find_time_columns
from kynch.tabular.times import Clock, read_times
from kynch.times import from_microseconds

SECONDS = st.lists(st.integers(10**9, 2 * 10**9), min_size=1, max_size=20)


def times_of(header, rows, zone="UTC", **told):
    table = read_table(read_sheets("\n".join(["sep=|", header, *rows]).encode())[0], 1)
    columns = find_time_columns(table, None, ())
    return read_times(table, columns, Clock(ZoneInfo(zone), **told), in_sequence=True)


def seconds_of(*arguments, **told):
    times = times_of(*arguments, **told)
    assert times.known.all()
    return [from_microseconds(instant).timestamp() for instant in times.instants.tolist()]


@pytest.mark.parametrize(
    ("header", "spelling", "order"),
    [
        ("Time", "%Y-%m-%dT%H:%M:%S.%f%z", None),
        ("Time", "%Y%m%d%H%M%S", None),
        ("Time", "%d-%b-%y %H:%M:%S", None),
        ("Time", "%A, %B %d, %Y %I:%M:%S %p", None),
        ("Time", "%a %b %d %H:%M:%S UTC %Y", None),
        ("Time (dd/mm/yyyy)", "%d/%m/%Y %H:%M:%S", None),
        ("Datum|Uhrzeit", "%d.%m.%y|%H:%M:%S", "dmy"),
        ("Time", "%H:%M:%S %d/%m/%Y", "dmy"),
        ("Time", "DT#%Y-%m-%d-%H:%M:%S", None),
        ("Time", "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)", None),
        ("Data|Czas", "%Y-%m-%d|%H:%M:%S", None),
        ("Date|Time|AM/PM", "%Y-%m-%d|%I:%M:%S|%p", None),
        ("Time|Date", "%I:%M:%S %p|%m/%d/%Y", "mdy"),
    ],
)
@given(seconds=SECONDS)
def test_what_strftime_writes_is_read_back(header, spelling, order, seconds):
    rows = [format(dt.datetime.fromtimestamp(each, dt.UTC), spelling) for each in seconds]
    assert seconds_of(header, rows, date_order=order) == seconds


@given(SECONDS)
def test_epoch_times_are_in_utc_and_serials_in_local_time(seconds):
    for scale in (1, 10**3, 10**6):
        assert seconds_of("Time", [f"{each * scale}" for each in seconds], "Asia/Tokyo") == seconds
    serials = [f"{25569 + (each + 9 * 3600) / 86400:.8f}" for each in seconds]
    assert seconds_of("Time", serials, "Asia/Tokyo") == seconds


@pytest.mark.parametrize("zone", ["Europe/Brussels", "America/Santiago", "Australia/Lord_Howe"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_year_of_local_times_comes_back_across_both_clock_changes(zone, direction):
    seconds = list(range(1_735_689_600, 1_767_225_600, 1800))[::direction]
    local = (dt.datetime.fromtimestamp(each, ZoneInfo(zone)) for each in seconds)
    assert seconds_of("Time", [f"{each:%Y-%m-%d %H:%M}" for each in local], zone) == seconds


def test_the_number_of_a_day_is_not_an_hour():
    assert seconds_of("Date|Day", ["1970-01-02|2", "1970-01-03|3"]) == [86_400, 172_800]


@pytest.mark.parametrize("zone", ["America/Chicago", "Asia/Shanghai"])
def test_a_zones_abbreviation_has_the_meaning_that_it_has_at_the_plant(zone):
    seconds = [1_768_550_400, 1_784_188_800]
    local = (dt.datetime.fromtimestamp(each, ZoneInfo(zone)) for each in seconds)
    rows = [f"{each:%a %b %d %H:%M:%S %Z %Y}" for each in local]
    assert seconds_of("Time", rows, zone) == seconds
    assert not times_of("Time", rows, "UTC").known.all()


@pytest.mark.parametrize("zone", ["UTC", "Europe/London", "Europe/Brussels"])
def test_british_summer_time_is_read_at_any_plant(zone):
    assert seconds_of("Time", ["2026-07-16 09:00 BST"], zone) == [1_784_188_800]


def test_a_repeated_hour_that_order_leaves_open_is_asked_about():
    rows = ["2025-10-26 01:30", "2025-10-26 02:30", "2025-10-26 03:30"]
    assert times_of("Time", rows, "Europe/Brussels").why_unknown(1).option == "repeated_hour"
    first, second, _ = seconds_of("Time", rows, "Europe/Brussels", repeated_hour="second")
    assert second - first == 7200


@pytest.mark.parametrize(
    "cell",
    ["2026-03-29 02:30", "2026-02-29", "2026-03-13 25:00", "13 Ju 2026", "1.77339E+12", "95"],
)
def test_a_time_that_cannot_be_is_not_made_into_another(cell):
    assert times_of("Time", ["2026-03-13", cell], "Europe/Brussels").known.tolist() == [True, False]


def test_one_date_settles_the_order_of_the_whole_column():
    assert times_of("Date", ["03/04/2026", "13/04/2026"]).date_order == "dmy"
    assert times_of("Date", ["03/04/2026", "03/14/2026"]).date_order == "mdy"
    assert times_of("TimeString|Time_ms", ["03.04.2026 08:00|46115333333,33"]).date_order == "dmy"


@pytest.mark.parametrize("rows", [["03/04/2026"], ["13/04/2026", "14/04/2026", "04/15/2026"]])
def test_an_open_or_a_mixed_order_is_asked_for(rows):
    with pytest.raises(TableError) as refusal:
        times_of("Date", rows)
    assert refusal.value.faults[0].choices == ["dmy", "mdy"]
