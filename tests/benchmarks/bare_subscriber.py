"""The least that a subscriber can do: parse each message, and commit to SQLite in batches.

It acknowledges before it commits, so unlike the connector it loses values when it is killed.
"""

import json
import sqlite3
import sys

from paho.mqtt.client import CallbackAPIVersion, Client

BATCH = 500


def main(port, file):
    database = sqlite3.connect(file)
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
        "CREATE TABLE IF NOT EXISTS samples (topic, at, value)"
    )
    rows = []

    def on_message(_, __, message):
        record = json.loads(message.payload)
        rows.append((message.topic, record["timestamp"], record["value"]))
        if len(rows) == BATCH:
            with database:
                database.executemany("INSERT INTO samples VALUES (?, ?, ?)", rows)
            rows.clear()

    client = Client(CallbackAPIVersion.VERSION2, "bare", clean_session=False)
    client.on_message = on_message
    client.on_connect = lambda *_: print("mqtt: connected", flush=True)
    client.connect("127.0.0.1", int(port))
    client.subscribe("flow", qos=1)
    client.loop_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
