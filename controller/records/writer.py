"""Writes a run's journal beside the loop, so that no disk can delay a tick."""

import json
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self

from controller.core.commands import to_json
from controller.core.tick import Decision, Inputs
from controller.errors import InputError
from controller.records.schema import Row, create_statements, encode_tick

COMMIT_EVERY_S = 3.0  # what a power cut can cost, and how rarely an SD card is written
SLOW_S = 5.0
MAX_WAITING_ROWS = 50_000
_ROWS_PER_COMMIT = 2000


class JournalWriter:
    """Rows wait in memory until the disk has taken them. Without `background`, the caller's thread writes them."""

    def __init__(self, path: Path, roles: Sequence[str], next_tick: int = 0, background: bool = True) -> None:
        self.path = path
        self.next_tick = next_tick
        self._roles = roles
        self._waiting: deque[tuple[str, Row]] = deque()
        self._error: str | None = None
        self._writing_since: float | None = None
        self._connection: sqlite3.Connection | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="journal", daemon=True) if background else None
        if self._thread:
            self._thread.start()

    @classmethod
    def create(cls, path: Path, roles: Sequence[str], facts: Mapping[str, Any], background: bool = True) -> Self:
        """The file and its `facts` are on the disk when this returns: a run that cannot be recorded never starts."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with closing(_connect(path)) as connection, connection:
                connection.execute("BEGIN")
                for statement in create_statements(roles):
                    connection.execute(statement)
                rows = [(key, json.dumps(value)) for key, value in {**facts, "roles": list(roles)}.items()]
                connection.executemany("INSERT INTO run VALUES (?, ?)", rows)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{path.parent}: cannot store a run there: {error}. Free some space, or set DRYERCTL_DATA."
            ) from None
        return cls(path, roles, background=background)

    @property
    def trouble(self) -> str | None:
        since = self._writing_since
        if self._error is None and since is not None and time.monotonic() - since > SLOW_S:
            return f"a write has taken over {SLOW_S:g} s"
        return self._error

    @property
    def overflowing(self) -> bool:
        return len(self._waiting) > MAX_WAITING_ROWS

    def record(self, unix_s: float, inputs: Inputs, decision: Decision, profile_db: Sequence[float] = ()) -> None:
        tick, time_s = self.next_tick, inputs.time_s
        self.next_tick += 1
        rows: list[tuple[str, Row]] = [("commands", (tick, time_s, to_json(each))) for each in inputs.commands]
        rows += [("events", (tick, time_s, *event)) for event in decision.events]
        if profile_db:
            rows.append(("profiles", (tick, time_s, json.dumps([round(value, 3) for value in profile_db]))))
        rows.append(("ticks", encode_tick(tick, unix_s, self._roles, inputs, decision)))
        self._waiting.extend(rows)  # in one step, so that a commit never holds half a tick
        if self._thread is None and tick % _ROWS_PER_COMMIT == 0:
            self._write()

    def set_fact(self, key: str, value: object) -> None:
        self._waiting.append(("run", (key, json.dumps(value))))

    def close(self) -> None:
        """Afterwards `trouble` says whether anything is still only in memory; `rescue` can save that elsewhere."""
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._write()
        if self._connection:
            with suppress(sqlite3.Error):  # an open reader keeps the log; the file is whole either way
                self._connection.execute("PRAGMA journal_mode = DELETE")
            self._connection.close()
            self._connection = None

    def rescue(self, path: Path) -> None:
        """Copy what reached the disk to another one, and finish the journal there."""
        with closing(sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro", uri=True)) as source:
            with closing(sqlite3.connect(path)) as target:
                source.backup(target)
        self.path = path
        self.close()

    def _keep_writing(self) -> None:
        while not self._closing.wait(COMMIT_EVERY_S):
            self._write()

    def _write(self) -> None:
        batch = list(self._waiting)
        if not batch:
            return
        tables: dict[str, list[Row]] = {}
        for table, row in batch:
            tables.setdefault(table, []).append(row)
        self._writing_since = time.monotonic()
        try:
            self._connection = connection = self._connection or _connect(self.path, "rw")
            with connection:
                for table, rows in tables.items():
                    verb = "REPLACE" if table == "run" else "INSERT"
                    connection.executemany(f"{verb} INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
        except sqlite3.Error as error:
            self._error = str(error)
            if self._connection:
                self._connection.close()
            self._connection = None  # a remounted disk needs a fresh one
        else:
            self._error = None
            for _ in batch:
                self._waiting.popleft()
        finally:
            self._writing_since = None


def _connect(path: Path, mode: str = "rwc") -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
    except sqlite3.Error:
        connection.close()
        raise
    return connection
