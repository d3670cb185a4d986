"""The work on a connection to the broker: read, commit, acknowledge, and publish the advice."""

import json
import logging
import secrets
import threading
import time
from contextlib import closing

from kynch.connect.advice import Adviser, withdrawn
from kynch.connect.config import Mqtt
from kynch.connect.intake import Intake
from kynch.connect.mqtt.broker import Broker
from kynch.connect.mqtt.credentials import Credentials
from kynch.connect.mqtt.inbox import Inbox
from kynch.connect.outages import Outage, PeerError
from kynch.connect.probe import Probe
from kynch.connect.spool import Spool

_log = logging.getLogger("kynch.connect")
_POLL_SECONDS = 0.1
_FAREWELL = json.dumps(withdrawn("the connector is not connected"))


class MqttLink:
    name = "mqtt"

    def __init__(self, settings: Mqtt, plant: str) -> None:
        self._settings = settings
        self._client_id = settings.client_id or f"kynch-{plant}"
        self._credentials = Credentials(settings)

    def run(self, spool: Spool, adviser: Adviser, stop: threading.Event, outage: Outage) -> None:
        settings, topic = self._settings, self._settings.publish
        intake = Intake(spool, self.name)
        inbox = Inbox(settings, intake)
        broker = Broker(
            settings, self._credentials, inbox.receive, client_id=self._client_id, persistent=True
        )
        with closing(broker):
            broker.connect(will=(topic, _FAREWELL) if topic else None)
            outage.end()
            session = "resumed" if broker.session_present else "new"
            _log.info("mqtt: connected to %s, in a %s session", settings.url, session)
            for topic_filter in inbox.topic_filters:
                broker.subscribe(topic_filter)
            published = None
            while not stop.is_set():
                self._ask_for_rebirths(broker, inbox)
                if topic and (advice := adviser.latest) is not published:
                    broker.publish(topic, json.dumps(advice), qos=1, retain=True)
                    published = advice
                broker.poll(_POLL_SECONDS)
                intake.commit()
                broker.acknowledge()
                if broker.refusals:
                    outage.report(_refusals(broker))
            if topic:
                farewell = broker.publish(topic, _FAREWELL, qos=1, retain=True)
                broker.wait_until(lambda: bool(farewell.rc) or farewell.is_published())
                intake.commit()
                broker.acknowledge()
            broker.disconnect()

    def check(self, probe: Probe) -> None:
        """Listen under another client id, so that a running connector keeps its session."""
        inbox = Inbox(self._settings, probe)
        client_id = f"{self._client_id}-check-{secrets.token_hex(2)}"
        broker = Broker(
            self._settings, self._credentials, inbox.receive, client_id=client_id, persistent=False
        )
        with closing(broker):
            broker.connect()
            for topic_filter in inbox.topic_filters:
                broker.subscribe(topic_filter)
            broker.wait_until(lambda: broker.subscribed)
            if broker.refusals:
                raise PeerError(_refusals(broker))
            deadline = time.monotonic() + probe.LISTENING_SECONDS
            while time.monotonic() < deadline and not probe.has_heard(self._settings.read):
                self._ask_for_rebirths(broker, inbox)
                broker.poll(_POLL_SECONDS)
                broker.acknowledge()
            broker.disconnect()

    def _ask_for_rebirths(self, broker: Broker, inbox: Inbox) -> None:
        if self._settings.rebirth:
            for topic, payload in inbox.rebirth_requests():
                broker.publish(topic, payload, qos=0, retain=False)


def _refusals(broker: Broker) -> str:
    return f"the broker refuses {' and '.join(sorted(broker.refusals))}"
