"""A connector's file, the connector in a thread or a process, and what it has stored."""

import json
import secrets
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from kynch.connect.command import carry
from kynch.connect.config_file import load_config
from tests.harness.waiting import eventually

TANKS = [{"id": "1", "area_m2": 500, "depth_m": 4}]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, default=str, ensure_ascii=False)


class Connector:
    """The connector of a new plant, which has the given settings."""

    def __init__(self, folder, client, **plant):
        self.plant = f"plant-{secrets.token_hex(6)}"
        self.path = f"/v1/plants/{self.plant}"
        self.client = client
        self.file = folder / "connector.toml"
        self.spool = folder / "spool.db"
        client.ok("PUT", self.path, plant)

    def configure(self, kynch=None, **sections):
        own = {"url": self.client.base_url, "plant": self.plant, "spool": self.spool.name}
        sections["kynch"] = own | {"publish_seconds": 0.2} | (kynch or {})
        self.file.write_text("".join(f"{name} = {toml(s)}\n" for name, s in sections.items()))
        return self

    @contextmanager
    def running(self):
        """In a thread, which saves starting a process."""
        stop = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            carrying = pool.submit(carry, load_config(self.file), stop)
            try:
                yield
            finally:
                stop.set()
                carrying.result()

    def stored(self, quantity, at_least=0):
        def everything():
            items, options = [], {"quantity": quantity, "limit": 10_000}
            while options.get("cursor", True):
                page = self.client.ok("GET", f"{self.path}/measurements", **options)
                items += page["items"]
                options["cursor"] = page["next_cursor"]
            return len(items) >= at_least and [items]

        return eventually(everything)[0]

    def values(self, quantity, at_least=0):
        return [item["value"] for item in self.stored(quantity, at_least)]

    def spooled(self, query):
        with closing(sqlite3.connect(self.spool)) as database:
            return database.execute(query).fetchall()
