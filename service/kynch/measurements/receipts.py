"""Storing what a request brings, and telling its sender what became of it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kynch.errors import Fault
from kynch.measurements.batch_tests.store import describe_test
from kynch.measurements.ingest import IngestQuery, Intake, Receipt, refusal_of_conflicts
from kynch.measurements.reconcile import Fate
from kynch.measurements.rows import SeriesName
from kynch.measurements.writing import Clash, Conflicting, Order, Outcome, write
from kynch.platform.database.connection import Database


def order_for(route: str, options: IngestQuery, intake: Intake) -> Order:
    """An order with nothing in it yet, to be stored as the options say."""
    sheet = intake.reader and intake.reader.table.sheet
    return Order(
        replace=options.on_conflict == "replace",
        skip_conflicts=options.on_error == "skip",
        dry_run=options.dry_run,
        origin={"route": route, "format": sheet.format if sheet else "json"},
    )


def store_order(
    database: Database,
    plant_id: str,
    order: Order,
    intake: Intake,
    locate_test: Callable[[int], Fault] = lambda _: Fault(""),
) -> Outcome:
    """Write the order. Its conflicts are raised, or noted in `intake`, by their places."""

    def fault(clash: Clash) -> Fault:
        if clash.batch is None:
            place, other = locate_test(clash.position), describe_test(clash.rival)
        elif clash.batch.incidental:
            place, other = Fault(""), clash.batch.describe(clash.rival)
        else:
            row, field = clash.batch.place(clash.position)
            place, other = intake.locate(row), clash.batch.describe(clash.rival)
            if field and intake.reader is None:
                place = replace(place, pointer=f"{place.pointer}/{field}")
        which = "stored" if clash.stored else "earlier"
        return replace(place, detail=f"It differs from the {which} {other}.")

    try:
        outcome = write(database, plant_id, order)
    except Conflicting as conflict:
        first = conflict.clashes[0]
        faults = [fault(clash) for clash in conflict.clashes if clash.stored == first.stored]
        noun = "test" if first.batch is None else first.batch.noun
        raise refusal_of_conflicts(faults, noun, stored=first.stored) from None
    incidental = [each for each in outcome.clashes if each.batch and each.batch.incidental]
    asked = [each for each in outcome.clashes if not (each.batch and each.batch.incidental)]
    intake.skip("conflicting", [fault(clash) for clash in asked])
    intake.warnings += [f"A value was left out. {fault(each).detail}" for each in incidental[:5]]
    return outcome


def receipt_of(
    order: Order,
    outcome: Outcome,
    intake: Intake,
    preview: Sequence[Mapping[str, object]] | None,
) -> Receipt:
    counts, tests = dict.fromkeys(Fate, 0), outcome.tests
    for batch, fates in zip(order.batches, outcome.fates, strict=True):
        for fate in () if batch.incidental else Fate:
            counts[fate] += int(np.count_nonzero(fates == fate.value))
    intake.skipped["bad_quality"] += counts[Fate.OUTRANKED]
    intake.skipped["conflicting"] += counts[Fate.CONFLICTS] + len(tests.conflicts)
    receipt = intake.receipt(
        inserted=counts[Fate.NEW] + counts[Fate.REPLACES] + len(tests.new),
        duplicates=counts[Fate.DUPLICATE] + counts[Fate.STILL_WITHDRAWN] + tests.duplicates,
        replaced=counts[Fate.REPLACES] + len(tests.replaced),
        still_withdrawn=counts[Fate.STILL_WITHDRAWN] + tests.still_withdrawn,
        preview=preview,
        added=+outcome.added,
    )
    receipt.upload_id = None if outcome.upload_id is None else str(outcome.upload_id)
    return receipt


def plain_receipt(inserted: int, names: Iterable[SeriesName]) -> Receipt:
    """For a single record that was all new."""
    return Receipt(
        inserted=inserted,
        duplicates=0,
        replaced=0,
        skipped=0,
        skipped_by_reason={},
        warnings=[],
        dry_run=False,
        understood=None,
        inserted_by_quantity=Counter(quantity for quantity, _ in names),
    )
