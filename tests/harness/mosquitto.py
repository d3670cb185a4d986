"""A Mosquitto broker of the tests' own, and a client that plays the plant."""

import getpass
import os
import queue
import shutil
import socket
import subprocess
from contextlib import suppress

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.harness.waiting import eventually, free_port


def program(name):
    if found := shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin"):
        return found
    pytest.skip(f"{name} is not installed")


class Mosquitto:
    """`settings` are lines of its configuration, such as `allow_anonymous false`."""

    def __init__(self, folder, *settings):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._command = [program("mosquitto"), "-c", folder / "mosquitto.conf"]
        self._log = folder / "mosquitto.log"
        lines = [
            f"user {getpass.getuser()}",
            "persistence true",
            f"persistence_location {folder}/",
            "max_queued_messages 0",
            f"listener {self.port} 127.0.0.1",
            *(settings or ["allow_anonymous true"]),
        ]
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()

    def start(self):
        with self._log.open("ab") as log:
            self.popen = subprocess.Popen(self._command, stdout=log, stderr=log)

        def listening():
            assert self.popen.poll() is None, self._log.read_text()
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return True

        eventually(listening)

    def stop(self):
        """It saves its sessions first, which it does not when it is killed."""
        self.popen.terminate()
        self.popen.wait()


class Device:
    """Publishes as the plant's devices do, and listens as its SCADA system does."""

    def __init__(self, broker, prepare=None, **options):
        self.client = Client(CallbackAPIVersion.VERSION2, **options)
        self.client.reconnect_delay_set(1, 1)
        if prepare:
            prepare(self.client)
        self.client.connect("127.0.0.1", broker.port)

    def __enter__(self):
        self.client.loop_start()
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload, *, qos=1, retain=False):
        self.client.publish(topic, payload, qos, retain).wait_for_publish(60)

    def listen(self, topic):
        """A queue of the topic's messages."""
        messages, subscribed = queue.Queue(), queue.Queue()
        self.client.message_callback_add(topic, lambda _, __, message: messages.put(message))
        self.client.on_subscribe = lambda *_: subscribed.put(True)
        self.client.subscribe(topic, qos=1)
        subscribed.get(timeout=60)
        return messages
