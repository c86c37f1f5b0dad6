"""Drives a rig by hand, behind the same protection as a batch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from controller.core.alarms import Alarm
from controller.core.machine import Machine
from controller.core.protection.guard import GIVE_UP_COOLING_S
from controller.core.signals import Demand, Outputs, Reading
from controller.lab.live import LiveRig
from controller.runtime.clock import Clock
from controller.runtime.loop import read, stop_on_signals, write
from drivers.station import Station

NOTHING = Demand()
_BUSES_S = 2.0


class Moment(NamedTuple):
    time_s: float
    values: dict[str, float]  # screened, and without the channels that cannot be read
    outputs: Outputs


class Halted(Exception):
    """A trip or a signal ended the test. By the time the caller sees this, the heater has been cooled."""


class Bench:
    def __init__(self, live: LiveRig, station: Station, clock: Clock) -> None:
        self.rig, self.link, self.station = live.rig, live.link, station
        self._clock = clock
        self.machine = Machine(live.rig.equipment)
        self.history: list[Moment] = []
        self.alarms: list[Alarm] = []
        self.stopped_by: str | None = None

    def listen(self, ticks: int) -> list[dict[str, Reading]]:
        """Read every channel. Panel controllers are told to stop, since some report nothing until told something."""
        heard = []
        for _ in range(ticks):
            self.station.write({"heater_setpoint": None, "oven_setpoint": None})
            self._clock.next_tick(self.station)
            heard.append(read(self.station))
        return heard

    def hold(self, demand: Demand, ticks: int, until: Callable[[Moment], bool] = lambda _: False) -> list[Moment]:
        first = len(self.history)
        for _ in range(ticks):
            moment = self._tick(demand)
            if self.stopped_by:
                raise Halted(f"Stopped by {self.stopped_by}.")
            if trips := self.machine.guard.trips:
                raise Halted(f"Tripped by {trips[0].code}: {trips[0].message}")
            if until(moment):
                break
        return self.history[first:]

    def peek(self, role: str, after_ticks: int = 0) -> float | None:
        """Read a channel afresh, after leaving the buses alone for a while."""
        self.station.wait(_BUSES_S)
        self._clock.sit_out(after_ticks)
        asked_s = self._clock.now()
        self.station.scan()
        self.station.wait(_BUSES_S)
        value, _, age_s = self.station.readings()[role]
        return value if age_s <= self._clock.now() - asked_s + 1e-3 else None

    def cool(self) -> None:
        for _ in range(round(self.rig.equipment.limits.run_on_s + 2 * GIVE_UP_COOLING_S)):
            self._tick(NOTHING)
            if self.machine.guard.at_rest:
                break
        self.station.wait(_BUSES_S)

    def _tick(self, demand: Demand) -> Moment:
        time_s = self._clock.next_tick(self.station)
        if not self.history:
            self.machine = Machine(self.rig.equipment, time_s)
        self.alarms += self.machine.observe(time_s, read(self.station))
        outputs = self.machine.actuate(NOTHING if self.stopped_by else demand)
        write(self.station, self._clock, time_s, outputs)
        self.history.append(Moment(time_s, self.machine.guard.sensors.values, outputs))
        return self.history[-1]


@contextmanager
def open_bench(live: LiveRig) -> Iterator[Bench]:
    with live.connect() as (station, clock):
        bench = Bench(live, station, clock)
        with stop_on_signals(lambda stop: setattr(bench, "stopped_by", stop.reason)):
            try:
                yield bench
            finally:  # whatever ended the test, a full disk or a closed terminal included
                if bench.history:
                    bench.cool()
