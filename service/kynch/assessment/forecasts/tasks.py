from collections.abc import Callable

from kynch.platform.database.connection import Database
from kynch.platform.jobs.kinds import AnyJobKind

KINDS: tuple[AnyJobKind, ...] = ()
SCHEDULES: tuple[Callable[[Database], None], ...] = ()
