"""The journal's file, as its writer uses it. Everything here may block on the disk, or raise DISK_ERRORS."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from controller.records.schema import Row, create_statements, is_layered

DISK_ERRORS = OSError, sqlite3.Error
_LOCK_WAIT_S = 2.0
_KEPT_LOG_BYTES = 8_000_000  # the log grows while a reader holds a transaction open


class Entry(NamedTuple):
    """What is stored whole or not at all: a tick's row with its rows in other tables, or a fact alone."""

    tick: Row | None
    others: Sequence[tuple[str, Row]]


def connect(path: Path, mode: str = "rw") -> sqlite3.Connection:
    """With a write-ahead log, so that readers never hold up a commit, and synced, so that a commit outlives power."""
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    connection = sqlite3.connect(uri, _LOCK_WAIT_S, uri=True, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def create(path: Path, roles: Sequence[str], facts: Sequence[Row]) -> None:
    """A file that is already there is never touched, and a failure leaves none behind."""
    layered = any(key == "setup" and is_layered(json.loads(text)) for key, text in facts)
    path.touch(exist_ok=False)
    try:
        with closing(connect(path)) as connection, connection:
            connection.execute("BEGIN")
            for statement in create_statements(roles, layered):
                connection.execute(statement)
            connection.executemany("INSERT INTO run VALUES (?, ?)", facts)
    except BaseException:
        discard(path)
        raise


def discard(path: Path) -> None:
    for suffix in "", "-wal", "-shm", "-journal":
        with suppress(OSError):
            Path(f"{path}{suffix}").unlink()


def store(connection: sqlite3.Connection, entries: Sequence[Entry]) -> None:
    tables = {"ticks": [entry.tick for entry in entries if entry.tick]}
    for entry in entries:
        for table, row in entry.others:
            tables.setdefault(table, []).append(row)
    with connection:
        for table, rows in tables.items():
            if rows:
                verb = "REPLACE" if table == "run" else "INSERT"
                connection.executemany(f"{verb} INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def unstored(connection: sqlite3.Connection, entries: Sequence[Entry]) -> Sequence[Entry]:
    """A commit that was reported as failed may have reached the disk all the same."""
    last = connection.execute("SELECT tick, time_s, unix_s FROM ticks ORDER BY tick DESC LIMIT 1").fetchone()
    stored = (count for count, entry in enumerate(entries, 1) if entry.tick and entry.tick[:3] == last)
    return entries[next(stored, 0) :]


def seal(connection: sqlite3.Connection) -> None:
    """Fold the log into the file and close it, so that the one file is the whole run."""
    with closing(connection), suppress(sqlite3.Error):  # an open reader keeps the log, and nothing is lost
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        connection.execute("PRAGMA journal_mode = DELETE")
