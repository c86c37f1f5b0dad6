"""Manual mode: a demand that ends by itself, and its record."""

import csv
import io
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from controller.core.equipment import Equipment
from controller.core.signals import INPUT_ROLES, Demand, Outputs, Reading, recorded_outputs
from controller.errors import InputError
from controller.lab.service.chronicle import MAX_LOG_LINES, Trace, fresh
from controller.lab.service.orders import ByHand
from controller.records import rescue
from controller.records.export import defused
from controller.records.store import data_folder, new_run_path, write_new
from controller.records.writer import COMMIT_EVERY_S, MAX_WAITING_ROWS

MAX_MANUAL_S = 2 * 3600.0
_LAST_WRITE_S = 3.0

_log = logging.getLogger(__name__)


def manual_folder() -> Path:
    return data_folder() / "manual"


def by_hand(equipment: Equipment, air_c: float | None, air_m_s: float | None, duration_s: float) -> ByHand:
    """Refuses what the rig cannot, or may not, do. Without `air_c` only the fan runs."""
    limits, dryer = equipment.limits, equipment.dryer
    air_m_s = dryer.usual_m_s if air_m_s is None else air_m_s
    if air_c is not None and not 15 <= air_c <= limits.max_air_c:
        raise InputError(f"air_temperature: this rig allows 15 to {limits.max_air_c:g} °C, not {air_c:g} °C.")
    if "fan" in equipment.switched and abs(air_m_s / dryer.usual_m_s - 1) > 0.1:
        raise InputError(f"air_velocity: this rig's fan has one speed, {dryer.usual_m_s:g} m/s.")
    if not round(limits.least_demand_m_s, 6) <= air_m_s <= dryer.full_fan_m_s:
        allowed = f"{limits.least_demand_m_s:g} to {dryer.full_fan_m_s:g} m/s"
        raise InputError(f"air_velocity: this rig allows {allowed}, not {air_m_s:g} m/s.")
    if not 1 <= duration_s <= MAX_MANUAL_S:
        raise InputError(
            f"duration: manual mode lasts from 1 s to {MAX_MANUAL_S / 3600:g} h. For longer, use a recipe."
        )
    return ByHand(Demand(air_m_s, air_c), duration_s)


class Manual:
    """One spell of manual control, from its first demand until the heater is cool. Times count from its start."""

    def __init__(self, equipment: Equipment, is_simulated: bool) -> None:
        self.id = new_run_path().stem
        self.demand = Demand()
        self.time_s = self._until_s = 0.0
        self.trace = Trace()
        self.log: list[dict[str, Any]] = []
        self.happened = 0
        self._said: list[str] = []
        self._roles = [role for role in INPUT_ROLES if role in equipment.roles]
        self._outputs = recorded_outputs(equipment.roles)
        inputs = [f"{role} ({INPUT_ROLES[role]})" if INPUT_ROLES[role] else role for role in self._roles]
        wanted = "wanted_air (C)", "wanted_velocity (m/s)"
        self.record = _Record(
            manual_folder() / f"{self.id}.csv",
            f"# dryerctl manual mode; format 1; {'simulated' if is_simulated else 'real'} rig",
            ["time_s", "unix_s", *inputs, *wanted, *(f"set_{name}" for name in self._outputs), "events"],
            lambda text: self.note("warning", "journal-failing", text),
        )

    @property
    def is_on(self) -> bool:
        return self.demand != Demand()

    @property
    def left_s(self) -> float:
        return max(self._until_s - self.time_s, 0.0) if self.is_on else 0.0

    def describe(self) -> dict[str, Any]:
        wanted = {"air_c": self.demand.air_c, "air_m_s": self.demand.air_m_s}
        return {"id": self.id, "time_s": self.time_s, "left_s": self.left_s, **wanted}

    def set(self, wish: ByHand) -> None:
        self.demand, self._until_s = wish.demand, self.time_s + wish.duration_s
        heat = "no heat" if wish.demand.air_c is None else f"{wish.demand.air_c:g} °C"
        self.note("command", "manual", f"{heat} at {wish.demand.air_m_s:g} m/s for {wish.duration_s / 60:g} min")

    def end(self, why: str) -> None:
        if self.is_on:
            self.demand = Demand()
            self.note("command", "stop", why)

    def advance(self, dt_s: float) -> None:
        self.time_s += dt_s
        if not self.left_s:
            self.end("the time limit was reached")
        elif self.record.overflowing:
            self.end("the disk has taken nothing for too long")

    def note(self, kind: str, code: str, text: str) -> None:
        self.log = [*self.log[1 - MAX_LOG_LINES :], {"time_s": self.time_s, "kind": kind, "code": code, "text": text}]
        self._said.append(f"{code or kind}: {text}")
        self.happened += 1

    def add(self, readings: Mapping[str, Reading], outputs: Outputs) -> None:
        self.trace.add(self.time_s, readings, outputs, self.demand.air_c)
        inputs = (fresh(readings[role]) for role in self._roles)
        values = (getattr(outputs, role) for role in self._outputs)
        numbers = (int(value) if isinstance(value, bool) else value for value in values)
        wanted = self.demand.air_c, self.demand.air_m_s
        self.record.add([self.time_s, round(time.time(), 1), *inputs, *wanted, *numbers, defused(" ".join(self._said))])
        self._said.clear()


class _Record:
    """A CSV file that is written beside the loop. Rows wait in memory until the disk has confirmed them."""

    def __init__(self, path: Path, title: str, headings: Sequence[str], warn: Callable[[str], None]) -> None:
        """What cannot be recorded never starts."""
        self.trouble: str | None = None
        self._path, self._warn = path, warn
        self._head = "\N{BYTE ORDER MARK}".encode() + _line([title]) + _line(headings)
        self._stored_bytes = len(self._head)
        self._waiting: deque[bytes] = deque()
        self._closing = threading.Event()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_new(path, self._head)
        except OSError as error:
            raise InputError(f"{path.parent}: cannot record there: {error.strerror}. Free some space.") from None
        self._thread = threading.Thread(target=self._keep_writing, name="manual record", daemon=True)
        self._thread.start()

    @property
    def overflowing(self) -> bool:
        return len(self._waiting) > MAX_WAITING_ROWS

    def add(self, row: Sequence[object]) -> None:
        self._waiting.append(_line(row))

    def close(self) -> None:
        """Rows that the disk will not take are saved elsewhere, and a warning says where."""
        self._closing.set()
        self._thread.join(_LAST_WRITE_S)
        if rows := self._waiting.copy():
            data = self._head + b"".join(rows)
            rest = rescue.somewhere(f"{self._path.stem}-rest.csv", lambda path: write_new(path, data))
            fate = f"They are saved as {rest}. Copy it to a safe place now." if rest else "No other did: they are lost."
            text = f"{self._path}: the disk did not take the last {len(rows)} rows. {fate}"
            _log.warning("%s", text)
            self._warn(text)

    def _keep_writing(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._closing.wait(COMMIT_EVERY_S)
            try:
                self._write()
                self.trouble = None
            except OSError as error:
                self.trouble = error.strerror or repr(error)
                with suppress(OSError):  # half a number would pass for a reading
                    os.truncate(self._path, self._stored_bytes)

    def _write(self) -> None:
        """Opened afresh, since writes to a deleted file succeed, and a remounted disk needs it."""
        rows = self._waiting.copy()
        with self._path.open("r+b") as file:
            file.seek(self._stored_bytes)
            file.writelines(rows)
            file.flush()
            os.fsync(file.fileno())
        for _ in rows:
            self._stored_bytes += len(self._waiting.popleft())


def _line(row: Sequence[object]) -> bytes:
    csv.writer(text := io.StringIO()).writerow(row)
    return text.getvalue().encode(errors="replace")
