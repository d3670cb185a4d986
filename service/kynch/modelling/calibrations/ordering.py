"""Turning a request for a batch calibration into an order that stands alone, on submission."""

import sqlalchemy as sa
from pydantic import ValidationError

from kynch.errors import Invalid
from kynch.measurements.batch_tests.store import get_test
from kynch.modelling.calibrations.schemas import (
    CLEARLY_DIFFERENT,
    FEWEST_CONCENTRATIONS,
    BatchCalibrationOrder,
    BatchCalibrationRequest,
    CalibrationTest,
    count_concentrations,
)
from kynch.plants.store import get_plant
from kynch.platform.http.context import RequestContext
from kynch.platform.jobs.kinds import Prepared


def order_calibration(
    connection: sa.Connection, context: RequestContext, request: BatchCalibrationRequest
) -> Prepared[BatchCalibrationOrder]:
    tests = request.tests or []
    if request.plant is not None:
        context.caller.require_plant(request.plant)
        plant = get_plant(connection, request.plant).id
        tests = tests or [
            stored_test(connection, plant, test_id, f"/test_ids/{position}")
            for position, test_id in enumerate(request.test_ids or [])
        ]
    found = count_concentrations(tests)
    if found < FEWEST_CONCENTRATIONS and not any(test.profiles for test in tests):
        raise Invalid.at(
            "/tests" if request.tests else "/test_ids",
            f"A calibration needs blanket curves at three or more concentrations, each at least "
            f"{CLEARLY_DIFFERENT - 1.0:.0%} above the last, and these are at {found}. Dilute or "
            "thicken the sludge for more tests.",
        )
    fields = {name: value for name, value in request if name in BatchCalibrationOrder.model_fields}
    return Prepared(BatchCalibrationOrder.model_validate(fields | {"tests": tests}), request.plant)


def stored_test(
    connection: sa.Connection, plant: str, test_id: str, pointer: str
) -> CalibrationTest:
    """A stored curve as a calibration takes it. If it cannot serve, `pointer` is blamed."""
    test = get_test(connection, plant, test_id)
    if test.retired_as is not None:
        raise Invalid.at(pointer, f"The test {test_id} was {test.retired_as}. Leave it out.")
    if test.curve is None:
        raise Invalid.at(pointer, f"The test {test_id} has no blanket curve. Leave it out.")
    if test.column_height_m is None and test.curve.time_min[0] > 0.0:
        raise Invalid.at(
            pointer,
            f"The test {test_id} has neither a column height nor a reading at time zero. Post it "
            "again with column_height_m and on_conflict=replace.",
        )
    try:
        return CalibrationTest(
            concentration_g_l=test.concentration_g_l,
            column_height_m=test.column_height_m or test.curve.height_m[0],
            label=test.label,
            curve=test.curve,
        )
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise Invalid.at(pointer, f"The test {test_id} cannot be used: {reason}.") from None
