"""Cron expressions, read on a plant's own clock."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError


def next_due(cron: str, zone: ZoneInfo, after: datetime) -> datetime:
    """The first time after `after` that `cron` names. Raises ValueError if it names none."""
    example = 'five fields, such as "0 4 * * *" for 04:00 each day'
    if len(cron.split()) != 5:
        raise ValueError(f"a cron expression has {example}")
    try:
        # In the repeated autumn hour, the first match can be an instant that has already passed.
        due_times = (due.astimezone(UTC) for due in CronSim(cron, after.astimezone(zone)))
        return next(due for due in due_times if due > after)
    except (CronSimError, ValueError) as error:
        raise ValueError(f"{error} in the cron expression, which has {example}") from None
    except StopIteration:
        raise ValueError("the cron expression names no time that will ever come") from None
