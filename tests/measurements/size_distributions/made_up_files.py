"""Size files with computed contents, in the layouts that instruments and people write."""

import csv
import io
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl

from tests.science.flocculation.cases import MASTERSIZER_EDGES, lognormal

START = datetime(2026, 3, 2, 9, 0, tzinfo=UTC)
LEADING = [
    "Sample Name",
    "SOP Name",
    "Measurement date and time",
    "Analysis date and time",
    "Particle refractive index",
    "Start result channel size",
    "Obscuration",
    "Concentration",
    "Result transform type",
    "D [4, 3] - Volume weighted mean",
    "D [3, 2] - Surface weighted mean",
    "d (0.5)",
]


def mastersizer_rows(times=(0, 120, 300), shares=None):
    if shares is None:
        shares = [lognormal(median * 1e-6).shares for median in (15, 20, 30)]
    edges = MASTERSIZER_EDGES * 1e6
    rows = [
        [*LEADING, "Result Between User Sizes (Sizes in um)", *[""] * 100, "Operator Notes"],
        [*[""] * len(LEADING), *edges.round(6).tolist(), ""],
    ]
    for seconds, row in zip(times, shares, strict=True):
        measured = (START + timedelta(seconds=int(seconds))).strftime("%d/%m/%Y %H:%M:%S")
        d43 = round(float(row @ np.sqrt(edges[1:] * edges[:-1])), 3)
        leading = ["Jar 1", "Sludge", measured, "02/03/2026 17:00:00", 1.52, 0.02, 12.4, 0.01]
        rows.append([*leading, "Volume", d43, 11.2, 14.9, "", *(100 * row).round(6).tolist(), "ok"])
    return rows


def as_csv(rows, separator=",", decimal="."):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode()


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the jar tests"])
    sheet = book.create_sheet("Export")
    for row in rows:
        sheet.append([None if cell == "" else cell for cell in row])
    book.save(file)
    return file.getvalue()
