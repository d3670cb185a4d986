"""Sheets as plants and laboratories keep them. The data is made up."""

import datetime as dt

import pytest

from tests.harness.spreadsheets import xlsx

TANKS = [{"id": name, "area_m2": 500, "depth_m": 4} for name in "12"]


def times(works):
    return sorted({item["measured_at"][:16] for item in works.listed("measurements")})


def test_ts_under_a_group_is_solids_and_no_timestamp(works):
    works.post(
        "Datum;Belebung;;Rücklaufschlamm;\n;TS;ISV;Menge;TS\n;g/l;ml/g;m³/h;g/l\n"
        "13.03.2025;3,4;112;400;7,2\n14.03.2025;n.b.;n.n.;410;7,0\nMittelwert;3,4;112;405;7,1"
    )
    assert works.stored() == {
        "mlss_g_l": [3.4],
        "svi_ml_g": [112],
        "underflow_m3_h": [400, 410],
        "underflow_g_l": [7.2, 7.0],
    }


@pytest.mark.parametrize(("name", "cell"), [("T", "12"), ("T", "12.5"), ("Run time", "8:30")])
def test_a_temperature_or_a_running_time_is_no_time_of_day(works, name, cell):
    works.post(f"Date,{name},SVI\n2025-03-13,{cell},120")
    assert times(works) == ["2025-03-13T00:00"]


def test_min_under_a_flow_is_the_lowest_and_no_minute(works):
    works.post("Date,Influent flow (m3/h),,\n,Min,Max,Avg\n2025-03-13,300,1500,900")
    assert works.stored() == {"inflow_m3_h": [900]}


def test_rows_of_a_days_extremes_are_left_out(works):
    rows = [f"2025-03-13,{row}" for row in ("Min,300", "Max,1500", "Avg,900")]
    works.post("\n".join(["Date,Statistic,Influent flow (m3/h)", *rows]))
    assert works.stored() == {"inflow_m3_h": [900]}


@pytest.mark.parametrize(
    ("heading", "places"),
    [
        ("Meetpunt", "Beluchting|Retourslib|Influent"),
        ("Point de mesure", "Bassin d'aération|Retour boues|Entrée station"),
        ("Prøvested", "Procestank|Returslam|Indløb"),
        ("Probenahmeort", "Belebung|Rücklaufschlamm|Faulturm"),
        ("Muestra", "Licor mezcla|Retorno|Entrada"),
        ("Type", "Mixed liquor|RAS|WAS"),
    ],
)
@pytest.mark.parametrize(("name", "tag"), [("SS (g/l)", ""), ("Parameter;Value (g/l)", "SS;")])
def test_a_column_of_places_tells_the_solids_apart(works, heading, places, name, tag):
    values = zip(places.split("|"), ("3,4", "7,4", "9,1"), strict=True)
    rows = [f"{13 + n}.03.2025;{place};{tag}{value}" for n, (place, value) in enumerate(values)]
    works.post("\n".join([f"Date;{heading};{name}", *rows]))
    assert works.stored() == {"mlss_g_l": [3.4], "underflow_g_l": [7.4]}


def test_initials_and_remarks_are_no_places(works):
    works.post(
        "Date,By,Remarks,MLSS (g/L)\n2025-03-13,AB,RAS off,3.4\n2025-03-14,RS,Storm inflow,3.5"
    )
    assert works.stored() == {"mlss_g_l": [3.4, 3.5]}


@pytest.mark.parametrize("heading", ["Linje", "Reaktor", "Basin #", "Tank", "Belebungsbecken"])
def test_a_column_of_lines_is_asked_about_though_the_clarifiers_have_its_numbers(
    new_plant, heading
):
    works = new_plant(tanks=TANKS)
    body = f"Date,{heading},MLSS (g/L)\n2025-03-13,1,3.4\n2025-03-14,2,4.4"
    assert works.refusal(body)["choices"] == ["1", "2"]
    works.post(body, line="2")
    assert works.stored() == {"mlss_g_l": [4.4]}


@pytest.mark.parametrize(
    "body",
    [
        "Date,Line,MLSS (g/L)\n2025-03-13,A,3.4\n,B,4.4\n2025-03-14,A,3.5\n,B,4.5\n,Mean,4",
        "Line,Date,MLSS (g/L)\nA,2025-03-13,3.4\n,2025-03-14,3.5\nB,2025-03-13,4.4\n"
        ",2025-03-14,4.5",
    ],
)
def test_a_merged_date_or_line_holds_for_the_rows_under_it(works, body):
    works.post(body, line="B")
    assert works.stored() == {"mlss_g_l": [4.4, 4.5]}
    assert times(works) == ["2025-03-13T00:00", "2025-03-14T00:00"]


def test_lines_one_under_another_are_not_merged_but_a_repeated_title_is_harmless(works):
    body = "Line A,\nDate,SVI\n2025-03-13,120\n{},\nDate,SVI\n2025-03-14,90"
    assert works.refusal(body.format("Line B"))["row"] == 4
    assert works.post(body.format("Line A"))["inserted"] == 2


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("Return sludge log", {"underflow_m3_h": [400], "underflow_g_l": [7.5]}),
        ("Influent 2025", {"inflow_m3_h": [400]}),
        ("Mill River plant", {"inflow_m3_h": [400], "mlss_g_l": [7.5]}),
    ],
)
def test_a_title_says_which_stream_bare_names_are_of(works, title, values):
    works.post(f"{title}\n\nDate,Flow (m3/h),TSS (g/L)\n2025-03-13,400,7.5")
    assert works.stored() == values


def month(*title):
    days = [[1, 120], [28, 130], [29], [30], [31], ["Average", 125]]
    return [list(title), ["Day", "SVI"], *days]


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("Log", ["Betriebstagebuch Februar 2025"]),
        ("Log", ["Month:", "February", "Year:", 2025]),
        ("Log", ["Month", dt.date(2025, 2, 1)]),
        ("Log", ["Informe de febrero de 2025"]),
        ("Feb", ["Year: 2025"]),
        ("02.2025", ["Report"]),
    ],
)
def test_numbered_days_are_of_the_month_in_the_title(works, name, title):
    works.post(xlsx(**{name: month(*title)}))
    assert times(works) == ["2025-02-01T00:00", "2025-02-28T00:00"]


@pytest.mark.parametrize(
    ("name", "title"),
    [("Mar", "February 2025"), ("Feb", "Report"), ("Log", "Printed 3 March 2025")],
)
def test_numbered_days_are_refused_unless_one_month_is_given(works, name, title):
    assert works.refusal(xlsx(**{name: month(title)}))["column"] == "Day"


@pytest.mark.parametrize(("dilution", "kept"), [("1:2", False), ("3", False), ("1", True)])
def test_the_volume_of_a_diluted_sample_is_no_sv30(works, dilution, kept):
    reply = works.post(f"Datum;SV30 (ml/l);Verdünnung;TS BB (g/l)\n13.03.2025;220;{dilution};3,4")
    assert ("sv30_ml_l" in works.stored(), not reply["warnings"]) == (kept, kept)


def test_an_undetected_result_is_no_measurement(works):
    reply = works.post(
        "Date,Analyte,Result,Units,Qualifier\n"
        "2025-03-13,Effluent TSS,2,mg/L,U\n2025-03-14,Effluent TSS,6,mg/L,"
    )
    assert reply["skipped_by_reason"] == {"beyond_range": 1}
    assert works.stored() == {"effluent_g_l": [0.006]}


def test_a_dutch_line_is_chosen_as_the_sheet_writes_it(works):
    works.post("Datum;DS AT1 (g/l);DS AT2 (g/l)\n13-mrt-25;4,1;4,3", line="AT2")
    assert works.stored() == {"mlss_g_l": [4.3]}


def test_a_spanish_month_is_no_french_solids(works):
    works.post("Fecha;Mes;IVF\n13/03/2025;3;130")
    assert works.stored() == {"svi_ml_g": [130]}


@pytest.mark.parametrize(
    "columns",
    ["TS\n{},3.4", "MLSS AM,MLSS PM\n{},3100,3300", "SV30 (mL)\n{},600", "Inflow\n{},24000"],
)
def test_every_choice_can_be_sent_straight_back(works, columns):
    body = "Date," + columns.format("2025-03-13")
    choices = works.refusal(body)["choices"]
    assert len(choices) > 1
    for choice in choices:
        reply = works.post(body, map=choice, dry_run=True)
        assert reply["inserted"] == (not choice.endswith("ignore"))


@pytest.mark.parametrize(("group", "name", "cell"), [("", "", ""), ("Zulauf;", "m3/h;", "900;")])
def test_a_line_over_the_middle_of_its_columns_holds_for_them_all(works, group, name, cell):
    works.post(
        f"Datum;{group};Straße 1;;;Straße 2;\n;{name}TS BB;SV30;ISV;TS BB;SV30;ISV\n"
        f"13.03.2025;{cell}3,1;310;100;4,1;490;120",
        line="1",
    )
    assert works.stored().items() >= {"mlss_g_l": [3.1], "svi_ml_g": [100]}.items()


@pytest.mark.parametrize("title", ["Facility: Anytown,,Month: March 2025", "Anytown,,March 2025"])
def test_titles_over_a_stacked_header_are_no_groups(works, title):
    works.post(
        f"{title}\n,INFLUENT,,EFFLUENT,\nDay,Flow,TSS,Flow,TSS\n,m3/h,mg/L,m3/h,mg/L\n"
        "2,900,230,880,5\nGeo Mean,900,230,880,5"
    )
    assert works.stored() == {"inflow_m3_h": [900], "effluent_g_l": [0.005]}
    assert times(works) == ["2025-03-02T00:00"]


def test_a_title_that_names_another_line_is_heeded(works):
    assert works.refusal("Line B\nDate,SVI\n2025-03-13,120", line="A")["choices"] == ["B"]


def test_summaries_at_the_foot_and_words_for_a_missed_sample_are_left_aside(works):
    labels = ["Monatsmittel", "Ø", "Σ", "Moy.", "Keskiarvo", "Daily Max", "30-day avg", "Sollwert"]
    words = ["außer Betrieb", "i.m.", "avería", "ude af drift"]
    rows = [f"{14 + n}.03.2025;{word}" for n, word in enumerate(words)]
    works.post("\n".join(["Datum;SVI", "13.03.2025;120", *rows, *(f"{x};125" for x in labels)]))
    assert works.stored() == {"svi_ml_g": [120]}


@pytest.mark.parametrize(
    "dates", ["Eingangsdatum;Entnahmedatum", "Date d'analyse;Date de prélèvement"]
)
def test_the_date_of_sampling_comes_before_that_of_analysis(works, dates):
    works.post(f"{dates};SVI\n15.03.2025;13.03.2025;120")
    assert times(works) == ["2025-03-13T00:00"]


def test_a_tags_rows_without_a_unit_are_asked_about_and_not_dropped(works):
    body = "Date,Parameter,Value,Unit\n2025-03-14,Inflow,3.5,\n2025-03-15,Inflow,3.6,MGD"
    assert works.refusal(body)["option"] == "map"


def test_a_parameter_code_is_no_tank(works):
    works.post("Date,Effluent TSS 00530 (mg/L)\n2025-03-13,5")
    assert works.stored() == {"effluent_g_l": [0.005]}


@pytest.mark.parametrize(
    ("heading", "one", "other", "choices"),
    [
        ("Site", "Well Lane", "Ashford", ["Well Lane", "Ashford"]),
        ("SBR", "1", "2", ["1", "2"]),
        ("Line,Basin", "A,1", "A,2", ["A 1", "A 2"]),
    ],
)
def test_rows_of_two_sludges_are_never_merged_or_chosen_unasked(
    works, heading, one, other, choices
):
    body = f"Date,{heading},MLSS (g/L)\n2025-03-13,{one},3.1\n2025-03-14,{other},4.1"
    assert works.refusal(body)["choices"] == choices
    works.post(body, line=choices[0])
    assert works.stored() == {"mlss_g_l": [3.1]}


def test_the_first_group_may_begin_over_the_date(works):
    works.post(
        "Effluent,,,Return sludge,\nDate,Flow (m3/h),pH,TSS (g/L),COD\n2025-03-13,900,7,8.1,90"
    )
    assert works.stored() == {"underflow_g_l": [8.1]}


def test_the_noughts_of_days_to_come_are_skipped(works):
    reply = works.post("Date,Inflow (m3/h)\n2025-03-13,900\n2025-03-14,0\n2099-03-15,0")
    assert reply["skipped_by_reason"] == {"zero": 1}
    assert works.stored() == {"inflow_m3_h": [900, 0]}


@pytest.mark.parametrize("route", ["measurements", "ssvi-readings"])
def test_two_samples_of_one_day_are_a_conflict_with_a_way_out(works, route):
    body = "Date,SSVI\n2025-03-13,100\n2025-03-13,110\n2025-03-14,105"
    [fault] = works.post(body, route, 409)["errors"]
    reply = works.post(body, route, **{fault["option"]: fault["choices"][0]})
    assert reply["skipped_by_reason"] == {"conflicting": 1}
    assert works.stored() == {"ssvi_ml_g": [100, 105]}
