"""The least that FastAPI and SQLAlchemy can do, as a yardstick: one query, and one insert.

Each runs where Kynch's own does: the query on the event loop, which is the quicker for SQLite, and
the insert in a thread, since it waits for the disk.
"""

import os

import sqlalchemy as sa
from fastapi import FastAPI
from pydantic import BaseModel

engine = sa.create_engine(f"sqlite:///{os.environ['BARE_DATABASE']}")
readings = sa.Table(
    "readings",
    sa.MetaData(),
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("measured_at", sa.Double),
    sa.Column("ssvi_ml_g", sa.Double),
)
LATEST = readings.select().order_by(readings.c.id.desc()).limit(1)
INSERT = readings.insert()
app = FastAPI()


@sa.event.listens_for(engine, "connect")
def make_durable(connection, _):
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA synchronous=FULL")


class Reading(BaseModel):
    measured_at: float
    ssvi_ml_g: float


@app.get("/latest")
async def latest() -> Reading:
    with engine.connect() as connection:
        return Reading(**connection.execute(LATEST).one()._asdict())


@app.post("/readings")
def post(reading: Reading) -> dict[str, int]:
    with engine.begin() as connection:
        connection.execute(INSERT, reading.model_dump())
    return {"inserted": 1}


readings.metadata.create_all(engine)
