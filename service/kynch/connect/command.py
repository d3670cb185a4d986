"""`kynch connect FILE`: start the links, the delivery and the advice, and run until stopped."""

import logging
import os
import signal
import threading
import time
from contextlib import closing
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from kynch.connect.advice import Adviser
from kynch.connect.check import check_everything
from kynch.connect.config import Config
from kynch.connect.config_file import load_config
from kynch.connect.delivery import deliver
from kynch.connect.links import Link
from kynch.connect.outages import Work, keep_trying
from kynch.connect.service import Service
from kynch.connect.spool import Spool, open_spool
from kynch.errors import Invalid

_log = logging.getLogger("kynch.connect")
_SECONDS_TO_STOP = 8.0


def run(file: Path, *, check: bool = False) -> int:
    """The exit status. A mistake in the file, or in what it names, raises a Problem."""
    _configure_logs(os.environ.get("KYNCH_LOG_LEVEL", "INFO").upper())
    config = load_config(file)
    if check:
        return 0 if check_config(config) else 1
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    carry(config, stop)
    return 0


def check_config(config: Config) -> bool:
    with closing(Service(config.kynch)) as service:
        return check_everything(config, service, _links(config))


def carry(config: Config, stop: threading.Event) -> None:
    kynch, links = config.kynch, _links(config)
    with (
        closing(Service(kynch)) as service,
        open_spool(kynch.spool, kynch.plant, kynch.spool_values) as spool,
    ):
        adviser = Adviser(service, spool, kynch.publish_seconds)
        work: dict[str, Work] = {
            link.name: partial(link.run, spool, adviser, stop) for link in links
        }
        work["delivery"] = partial(deliver, spool, service, stop)
        if config.advises:
            work["assessment"] = partial(adviser.run, stop)
        _log.info("Started for the plant %s. %s", kynch.plant, _totals(spool))
        _run_in_threads(work, stop)
        _log.info("Stopped. %s", _totals(spool))


def _links(config: Config) -> list[Link]:
    """A protocol's library is loaded only if the file uses it."""
    links: list[Link] = []
    if config.mqtt:
        from kynch.connect.mqtt.link import MqttLink

        links.append(MqttLink(config.mqtt, config.kynch.plant))
    if config.opcua:
        if find_spec("asyncua") is None:
            raise Invalid(
                "opcua: OPC UA needs the asyncua library, which is under the LGPL and so is "
                "installed only on request: pip install 'kynch[opcua]'"
            )
        from kynch.connect.opcua.link import OpcuaLink

        links.append(OpcuaLink(config.opcua))
    return links


def _run_in_threads(work: dict[str, Work], stop: threading.Event) -> None:
    threads = [
        threading.Thread(target=keep_trying, args=(name, task, stop), name=name, daemon=True)
        for name, task in work.items()
    ]
    for thread in threads:
        thread.start()
    # On Windows, waiting for an event would keep Ctrl-C from being handled.
    while not stop.is_set():
        time.sleep(0.1)
    # A thread that hangs on a peer is left behind. All that it has acknowledged is on disk.
    deadline = time.monotonic() + _SECONDS_TO_STOP
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))


def _configure_logs(level: str) -> None:
    if level not in logging.getLevelNamesMapping():
        raise Invalid("KYNCH_LOG_LEVEL must be DEBUG, INFO, WARNING or ERROR.")
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z"
    )
    _log.setLevel(level)


def _totals(spool: Spool) -> str:
    return "Values: " + ", ".join(f"{count} {kind}" for kind, count in spool.counts().items())
