"""Reads a run's journal, finished or still being written."""

import json
import sqlite3
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from controller.core.commands import Command, from_json
from controller.core.setup import Setup
from controller.core.signals import INPUT_ROLES, OUTPUT_ROLES
from controller.core.tick import Decision, Event, Inputs
from controller.errors import InputError
from controller.records.schema import APPLICATION_ID, FORMAT, Row, decode_tick, tick_columns

_ROWS_PER_READ = 2000


class Record(NamedTuple):
    tick: int
    unix_s: float
    inputs: Inputs
    decision: Decision


class Span(NamedTuple):
    """An unbroken stretch of one phase."""

    stage: int
    phase: str
    start_s: float
    end_s: float


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot open it: {error}. Check the path.") from None
        try:
            self._check_format()
            self.facts: dict[str, Any] = {key: json.loads(text) for key, text in self._query("SELECT * FROM run")}
            self.roles: list[str] = self.facts["roles"]
            if not set(self.roles) <= INPUT_ROLES.keys() | OUTPUT_ROLES.keys():
                raise InputError(f"{path}: it has roles that this dryerctl does not know. Upgrade dryerctl.")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    @property
    def run_id(self) -> str:
        return str(self.facts["run_id"])

    @cached_property
    def setup(self) -> Setup:
        return Setup.from_table(self.facts["setup"], str(self.path))

    def records(self, first_tick: int = 0) -> Iterator[Record]:
        """Every tick in order. It is read a little at a time, so that memory stays flat and no lock is held."""
        while records := self._records("tick >= ? ORDER BY tick LIMIT ?", first_tick, _ROWS_PER_READ):
            yield from records
            first_tick = records[-1].tick + 1

    def last(self) -> Record | None:
        return next(iter(self._records("1 ORDER BY tick DESC LIMIT 1")), None)

    def commands(self) -> list[tuple[float, Command]]:
        return [
            (at_s, from_json(text)) for at_s, text in self._query("SELECT time_s, json FROM commands ORDER BY rowid")
        ]

    def events(self) -> list[tuple[float, Event]]:
        rows = self._query("SELECT time_s, kind, code, text FROM events ORDER BY rowid")
        return [(time_s, Event(*event)) for time_s, *event in rows]

    def profiles(self) -> list[tuple[float, list[float]]]:
        """The kernel's moisture in %db, from centre to surface, about once a minute."""
        return [(time_s, json.loads(text)) for time_s, text in self._query("SELECT time_s, json FROM profiles")]

    def spans(self) -> list[Span]:
        changes = self._query(
            """SELECT stage, phase, time_s FROM (
                   SELECT *, lag(stage) OVER byTick AS stage_before, lag(phase) OVER byTick AS phase_before
                   FROM (SELECT tick, stage, phase, time_s FROM ticks) WINDOW byTick AS (ORDER BY tick))
               WHERE stage IS NOT stage_before OR phase IS NOT phase_before"""
        )
        last = self.last()
        ends = [row[2] for row in changes[1:]] + ([last.inputs.time_s] if changes and last else [])
        return [
            Span(stage, phase, float(start), float(end))
            for (stage, phase, start), end in zip(changes, ends, strict=True)
        ]

    def _records(self, condition: str, *arguments: int) -> list[Record]:
        rows = self._query(f"SELECT {', '.join(tick_columns(self.roles))} FROM ticks WHERE {condition}", *arguments)
        if not rows:
            return []
        between = "WHERE tick BETWEEN ? AND ? ORDER BY rowid", rows[0][0], rows[-1][0]
        commands: dict[int, list[Command]] = {}
        for tick, text in self._query(f"SELECT tick, json FROM commands {between[0]}", *between[1:]):
            commands.setdefault(tick, []).append(from_json(text))
        events: dict[int, list[Event]] = {}
        for tick, *event in self._query(f"SELECT tick, kind, code, text FROM events {between[0]}", *between[1:]):
            events.setdefault(tick, []).append(Event(*event))
        records = []
        for row in rows:
            readings, outputs, status = decode_tick(row, self.roles)
            inputs = Inputs(float(row[1]), readings, tuple(commands.get(row[0], ())))
            records.append(Record(row[0], row[2], inputs, Decision(outputs, status, tuple(events.get(row[0], ())))))
        return records

    def _check_format(self) -> None:
        if self._query("PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise InputError(f"{self.path}: this is not a dryerctl journal.")
        ((version,),) = self._query("PRAGMA user_version")
        if version > FORMAT:
            raise InputError(f"{self.path}: it is format {version}; this dryerctl reads {FORMAT}. Upgrade dryerctl.")

    def _query(self, sql: str, *arguments: int) -> list[Row]:
        try:
            return self._connection.execute(sql, arguments).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: cannot read it as a journal: {error}.") from None
