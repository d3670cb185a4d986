import sqlalchemy as sa

from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.readings.tables import reading_peaks, readings

TABLES: list[sa.Table] = [readings, reading_peaks, batch_tests]
"""Each after those that it refers to."""
