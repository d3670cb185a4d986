"""An example request: computed curves of the Destelbergen sludge of De Clercq et al. (2008).

Cc relaxes to 8 g/L with a time constant of 30 min, and each test stands still for a minute.
"""

from pydantic import JsonValue

_MINUTES = [0, 1, 2, 3, 4, 6, 8, 10, 12, 15, 20, 25, 30, 45, 60, 90, 120, 240]
_MILLIMETRES = {
    2.4: [
        1000,
        1000,
        945,
        890,
        835,
        725,
        616,
        550,
        505,
        454,
        395,
        354,
        326,
        275,
        250,
        229,
        222,
        218,
    ],
    3.23: [
        1000,
        1000,
        969,
        938,
        907,
        845,
        784,
        722,
        660,
        591,
        526,
        481,
        447,
        382,
        347,
        314,
        302,
        294,
    ],
    4.3: [
        1000,
        1000,
        982,
        964,
        947,
        911,
        876,
        840,
        805,
        751,
        663,
        614,
        580,
        508,
        465,
        420,
        400,
        381,
    ],
}

BATCH_CALIBRATION: JsonValue = {
    "solids_density_kg_m3": 1750,
    "tests": [
        {
            "concentration_g_l": concentration,
            "column_height_m": 1.0,
            "curve": {"time_min": [*_MINUTES], "height_m": [mm / 1000 for mm in heights]},
        }
        for concentration, heights in _MILLIMETRES.items()
    ],
}
