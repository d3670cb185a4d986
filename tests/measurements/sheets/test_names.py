"""The expected meanings are model-labelled."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kynch.measurements.quantities import QUANTITIES
from kynch.measurements.sheets.names import read_name

NAMES = {
    "ssvi_ml_g": "SSVI at 3.5 g/L|S.S.V.I.|Stirred specific volume index|ns=2;s=Lab.SSVI|SSVI3.5",
    "dsvi_ml_g": "D-SVI|Diluted sludge volume index|SVI (diluted)|Fortyndet slamvolumenindeks"
    "|ISV verd.",
    "svi_ml_g": "SVI30|Schlammindex|ISV|Slibvolume-index|Indice de boues|IVF|SVI in aeration"
    "|Índice volumétrico de fangos|Slamvolymindex|Lieteindeksi",
    "sv30_ml_l": "SV30 (%)|SSV30|V30|30 min settling (mL/L)|Schlammvolumen (ml/l)|Bezinksel"
    "|Settleometer 30 min|SV_[ml/l]",
    "mlss_g_l": "SS_tank_[g/l]|Mixed liquor suspended solids|TSBB|TS Belebung|Slibgehalte AT"
    "|MES bassin d'aération|SSLM|SS procestank|Slamhalt luftning|Clarifier feed TSS|ML TSS",
    "zone_velocity_m_h": "Sedimentation_on_AS_[m/h]|ISV (m/h)|Zone settling velocity"
    "|Absetzgeschwindigkeit|Vitesse de décantation",
    "inflow_m3_h": "Flow_influent_[m3/d]|Plant flow (MGD)|Zulaufmenge|Influentdebiet|Q_in"
    "|Débit entrée|Caudal de entrada|Indløbsflow|Inkommande flöde|Tuleva virtaama|Inflow m3 d-1"
    "|FFT (l/s)",
    "underflow_m3_h": "RASFlow|RAS (gpm)|Rücklaufschlammmenge|Retourslibdebiet|Returslam flow"
    "|Débit de recirculation des boues|Return activated sludge flow|Q_r (m3/d)",
    "underflow_g_l": "SS_RAS_[g/l]|RAS MLSS|RAS (mg/L)|TS_RS|Ruecklaufschlamm TS",
    "blanket_height_m": "Blanket height|Hauteur du voile de boues|Sludge level above floor",
    "blanket_depth_m": "Depth to blanket (ft)|Blanket depth from surface",
    "effluent_g_l": "SS_out_[mg/l]|Final effluent SS|AFS Ablauf|MES sortie|SS in effluent"
    "|SST efluente|Utgående susp|TSSout|TSSeff",
    "temperature_c": "Temperature_[C]|T (°C)|Abwassertemperatur|Temp in reactor",
}
OTHERS = (
    "SS_influent_[mg/l]|Inflow TSS|MLVSS|VSS_[mg/l]|MLSS target|MLSS Sollwert|MLSS 7-day avg"
    "|Monthly average MLSS|SVI_lag1|SVI limit|SVI5|SSV10|DSV_[ml/l]|Diluted SV30|Filament index"
    "|Sludge density index|Primary effluent TSS|WAS flow|Raw sludge flow|Flow_out_[m3/d]|Air flow"
    "|Flow to aeration|Peak flow|Inflow (kg/d)|MLSS (kg)|RAS (%)|TSS removal (%)|Lufttemperatur"
    "|Sludge age|Sludge holding tank level|P influent|SSV (mg/L)|Settleable solids (mL/L)"
    "|Sichttiefe|Primary clarifier blanket|Internal recycle flow|FIT-201|Value"
    "|TSSin|SV verd. (ml/l)|SVI Richtwert|SVI objectif|MLSS UCL|Caudal punta|Reaeration MLSS"
)
EVERY = [(text, quantity) for quantity, texts in NAMES.items() for text in texts.split("|")]


def surely(text):
    name = read_name(text)
    return name.quantities[0].name if name.sure and not name.unknown else None


@pytest.mark.parametrize("spell", [str, str.upper, str.lower, lambda t: t.replace(" ", "  ")])
def test_the_usual_names_are_known_in_any_letter_case(spell):
    assert [(text, surely(spell(text))) for text, _ in EVERY] == EVERY


def test_what_is_not_the_measurement_is_no_quantity():
    assert [text for text in OTHERS.split("|") if read_name(text).quantities] == []


def test_every_quantity_is_known_by_its_own_name_and_unit():
    for quantity in QUANTITIES.values():
        name = read_name(quantity.name.upper().replace("_", " "))
        assert (name.quantities, name.unit) == ((quantity,), quantity.unit)


@given(st.permutations(["SS", "aeration", "Line D", "(g/l)", "lab"]), st.sampled_from(" _.-"))
def test_the_order_of_the_words_and_the_marks_between_them_do_not_count(words, mark):
    name = read_name(mark.join(words))
    assert (name.quantities[0].name, name.unit, name.line.key) == ("mlss_g_l", "g/L", "d")


@pytest.mark.parametrize("text", ["Flow (x1000 gpd)", "Inflow 10^3 m3/d", "Inflow (m3/2h)"])
def test_a_multiple_of_a_unit_is_not_taken_for_the_unit(text):
    assert read_name(text).unit is None


@given(st.text(max_size=40))
def test_any_text_is_of_a_quantity_or_has_a_reason(text):
    name = read_name(text)
    assert bool(name.quantities) != bool(name.why_not)
