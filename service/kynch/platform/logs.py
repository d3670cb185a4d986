"""One-line logs on standard error, each marked with the request or job that it belongs to."""

import logging
import time
from contextvars import ContextVar

request_id: ContextVar[str] = ContextVar("request_id", default="-")


class _Formatter(logging.Formatter):
    converter = staticmethod(time.gmtime)
    default_time_format = "%Y-%m-%dT%H:%M:%S"
    default_msec_format = "%s.%03dZ"

    def formatMessage(self, record: logging.LogRecord) -> str:
        return (
            f"{self.formatTime(record)} {record.levelname} {record.name} "
            f"request_id={request_id.get()} {record.message}"
        )


def configure_logs(level: str) -> None:
    # A line is logged for every request, so records skip what the format does not show.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("kynch").setLevel(level)
    engine = logging.getLogger("dbos")
    engine.handlers = [handler]
    engine.propagate = False
