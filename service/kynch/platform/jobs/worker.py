"""A worker process: its engine, and the chores that repeat beside the jobs."""

import logging
import threading
import time
from collections.abc import Callable, Mapping

from kynch.errors import Unavailable
from kynch.platform.database.connection import Database
from kynch.platform.jobs.engine import Engine
from kynch.platform.jobs.heartbeats import Heartbeat
from kynch.platform.jobs.kinds import AnyJobKind
from kynch.platform.jobs.priority import at_low_priority
from kynch.platform.jobs.runner import Runner
from kynch.platform.jobs.upkeep import Upkeep
from kynch.platform.jobs.warming import Warmer
from kynch.settings import Settings

_DISPATCH_SECONDS = 0.05
_WATCH_SECONDS = 0.25
_SCHEDULE_SECONDS = 1.0
_PRUNE_SECONDS = 60.0
_AFTER_FAILURE_SECONDS = 1.0
_QUIET_SECONDS = 60.0

logger = logging.getLogger("kynch.worker")


class _Repeats(logging.Filter):
    """In an outage every chore fails every second. Each warning gets one line a minute."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()
        self._since = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        if time.monotonic() - self._since > _QUIET_SECONDS:
            self._seen, self._since = set(), time.monotonic()
        record.msg, record.args = record.getMessage().partition("\n")[0], None
        opening = record.msg[:80]
        repeated = opening in self._seen
        self._seen.add(opening)
        return not repeated


def run_worker(
    settings: Settings,
    database: Database,
    *,
    worker_id: str,
    concurrency: int,
    kinds: Mapping[str, AnyJobKind],
    schedule: Callable[[], None],
    compile_apart: Callable[[str], None],
    stop: threading.Event,
) -> None:
    """Run jobs and call `schedule` until `stop` is set, then drain.

    A job that outlasts the drain is still running on return, so the process must then end.
    """
    for noisy in (logger, logging.getLogger("dbos")):
        noisy.addFilter(_Repeats())
    warmer = Warmer(kinds.values(), compile_apart)
    runner = Runner(database, kinds, warmer, settings.job_time_limit_seconds)
    heartbeat = Heartbeat(database, worker_id, settings.worker_dead_seconds)
    engine = Engine(database, worker_id, {"simulations": concurrency, "refits": 1}, runner.run)
    upkeep = Upkeep(database, engine, runner, heartbeat, settings)
    drained = threading.Event()

    heartbeat.beat()
    beating = _repeat(heartbeat.beat, heartbeat.interval, until=drained)
    engine.launch()
    watching = _repeat(runner.watch, _WATCH_SECONDS, until=drained)
    _repeat(upkeep.dispatch, _DISPATCH_SECONDS, until=stop)
    _repeat(upkeep.prune, _PRUNE_SECONDS, until=stop)
    _repeat(schedule, _SCHEDULE_SECONDS, until=stop)
    if settings.warm_kernels:
        at_low_priority(warmer.warm_all)
    logger.info("Worker %s runs up to %d simulations at once", worker_id, concurrency)

    stop.wait()
    engine.stop(settings.drain_seconds if runner.in_hand else 0.0)
    drained.set()
    beating.join()
    watching.join()
    try:
        upkeep.give_back(runner.in_hand)
        heartbeat.resign()
    except Unavailable as outage:
        logger.warning("%s Other workers will notice this one's end later.", outage.detail)
    logger.info("Worker %s has stopped", worker_id)


def _repeat(
    chore: Callable[[], None], seconds: float, *, until: threading.Event
) -> threading.Thread:
    def loop() -> None:
        while not until.is_set():
            pause = max(seconds, _AFTER_FAILURE_SECONDS)
            try:
                chore()
                pause = seconds
            except Unavailable as outage:
                logger.warning(outage.detail)
            except Exception:
                if not until.is_set():
                    logger.exception("A chore failed and will be tried again")
            until.wait(pause)

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    return thread
