"""Tests as a long table, which imports again unchanged."""

from collections.abc import Iterable, Iterator, Sequence

from kynch.measurements.batch_tests.schemas import BatchTest

_OF_THE_TEST = (
    *("tested_at", "concentration_g_l", "label", "ssvi_ml_g", "zone_velocity_m_h"),
    *("column_height_m", "original_index", "original_value_ml_g"),
)
COLUMNS = (*_OF_THE_TEST, "time_min", "height_m")


def long_rows(tests: Iterable[BatchTest], further: Sequence[str]) -> Iterator[list[object]]:
    """A row for each point of a test's curve, or one row if it has none."""
    for test in tests:
        fields = test.model_dump(mode="json", include={*_OF_THE_TEST, *further})
        lead = [fields[name] for name in _OF_THE_TEST]
        tail = [fields[name] for name in further]
        if test.curve is None:
            yield [*lead, None, None, *tail]
        else:
            points = zip(test.curve.time_min, test.curve.height_m, strict=True)
            yield from ([*lead, *point, *tail] for point in points)
