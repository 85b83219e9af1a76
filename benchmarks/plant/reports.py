"""Stores a million reports in seconds, by handing them straight to the database.

Each gets an event of the usual size, so that the log is as long as a real one. These events are not
chained, so `cadenza verify` would reject the benchmark plant.
"""

import numpy as np
from sqlalchemy import Connection, insert, literal, select, update

from app.base.database import Database
from app.base.events.chain import snapshot, stored_values
from app.base.events.tables import Event, EventHead
from app.history.interventions.tables import Intervention
from app.reliability.laws import Floats

FOUND_OK, FOUND_FAILED, REPAIRED, REPLACED = range(4)
_MINUTES = np.array([15, 60, 120, 45])
_SAID = ("type", "finding", "renews", "cause", "cost", "work_done", "notes")
_SAYS = (
    ("inspection", "ok", None, None, None, None, "Play and noise within limits"),
    ("inspection", "failed", True, None, None, "Replaced", None),
    ("corrective", None, None, "wear", 850.0, "Replaced", None),
    ("preventive", None, True, None, 400.0, "Replaced", None),
)
_ALIKE = {
    "version": 1,
    "technician": "T-001",
    "date_only": False,
    "stops_asset": True,
    "historic": False,
}
_COLUMNS = ("id", "asset_id", "started_at", "ended_at", *_SAID, *_ALIKE)


def add_reports(database: Database, history: Floats) -> None:
    """`history` has rows of (instant, asset id, kind of work)."""
    instants, asset_ids, work = history.astype(np.int64).T
    starts, ends = _as_stored(instants), _as_stored(instants + 60 * _MINUTES[work])
    rest = [(*says, *_ALIKE.values()) for says in _SAYS]
    columns = zip(asset_ids.tolist(), starts, ends, work.tolist(), strict=True)
    rows = (
        (number, asset_id, start, end, *rest[kind])
        for number, (asset_id, start, end, kind) in enumerate(columns, start=1)
    )
    with database.write("benchmark") as change:
        connection = change.session.connection()
        cursor, table = connection.connection.cursor(), f"interventions ({', '.join(_COLUMNS)})"
        if database.is_sqlite:
            cursor.execute("PRAGMA cache_size = -200000")
            cursor.executemany(
                f"INSERT INTO {table} VALUES ({', '.join('?' * len(_COLUMNS))})", rows
            )
        else:
            with cursor.copy(f"COPY {table} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        sample = change.session.get_one(Intervention, 1)
        _add_events(connection, sample, len(history))


def _as_stored(seconds: np.ndarray) -> list[str]:
    """In the form that SQLAlchemy gives SQLite, which PostgreSQL reads too."""
    texts = np.datetime_as_string(seconds.astype("datetime64[s]"), "us").tolist()
    return [text.replace("T", " ") for text in texts]


def _add_events(connection: Connection, sample: Intervention, count: int) -> None:
    last = connection.execute(select(Event.__table__).order_by(Event.id.desc()).limit(1)).one()
    alike = {
        "at": last.at,
        "actor": last.actor,
        "action": "created",
        "record": "intervention",
        "after": snapshot(Intervention, stored_values(sample)),
        "hash": last.hash,
    }
    values = {name: literal(value, getattr(Event, name).type) for name, value in alike.items()}
    values |= {
        "id": Intervention.id + last.id,
        "record_id": Intervention.id,
        "asset_id": Intervention.asset_id,
    }
    connection.execute(insert(Event).from_select(list(values), select(*values.values())))
    connection.execute(update(EventHead).values(last_id=last.id + count))
