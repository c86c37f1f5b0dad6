"""The rig between batches: read, protected, and off unless someone drives it by hand."""

from collections.abc import Callable, Mapping

from controller.core import commands as cmd
from controller.core.alarms import CATALOGUE, Alarm
from controller.core.machine import Machine
from controller.core.signals import Demand, Outputs, Reading
from controller.lab.live import LiveRig
from controller.lab.service.manual import Manual
from controller.lab.service.orders import ByHand, Refused, Wish
from controller.lab.service.scene import Scene

Tell = Callable[[str, str, str], None]
"""Passes on an event, its code and its text."""

# With nothing running these stop nothing, and are only the state of the wiring. They go when their cause does.
_OF_THE_WIRING = frozenset(
    {"bus-dead", "output-lost", "airflow-sensor-lost", "airflow-sensor-stuck", "inlet-lost", "loop-stalled"}
)


class Standby:
    def __init__(self, live: LiveRig, tell: Tell) -> None:
        self._live, self._tell = live, tell
        self._time_s = -1.0
        self._machine = Machine(live.rig.equipment)
        self._warnings: dict[str, str] = {}
        self._is_given_up = False
        self.manual: Manual | None = None

    @property
    def at_rest(self) -> bool:
        return self._machine.guard.at_rest and not (self.manual and self.manual.is_on)

    def tick(self, time_s: float, readings: Mapping[str, Reading], drive: Callable[[Outputs], None]) -> Scene:
        machine, manual, guard = self._machine, self.manual, self._machine.guard
        self._time_s = time_s
        alarms = machine.observe(time_s, readings)
        if manual:
            manual.advance(machine.dt_s)
        for alarm in alarms:
            self._raise(alarm)
        outputs = machine.actuate(manual.demand if manual else Demand())
        drive(outputs)
        if manual:
            manual.add(readings, outputs)
            if manual.record.trouble:
                self._warnings["journal-failing"] = Alarm("journal-failing", manual.record.trouble).message
            if self.at_rest and (self._is_given_up or not guard.trips):
                self.close()
                self._start_afresh()
        elif guard.trips and not self._latched() and guard.obstacle() is None:
            guard.clear()
        return self._scene(readings, outputs)

    def obey(self, wish: Wish) -> None:
        guard = self._machine.guard
        match wish, self.manual:
            case cmd.Stop(reason), manual:
                self._is_given_up = True
                if manual:
                    manual.end(reason)
            case cmd.ClearTrip(), manual:
                if obstacle := guard.obstacle() if guard.trips else "nothing has tripped":
                    raise Refused(f"Not done: {obstacle.rstrip('.')}.")
                guard.clear()
                if manual:
                    manual.note("cleared", "", "The trip is cleared.")
            case cmd.Note(text), Manual() as manual:
                manual.note("note", "", text)
            case ByHand() as by_hand, _:
                self._take_over().set(by_hand)
            case _:
                raise Refused("Not done: no batch is running.")

    def check_may_start(self) -> None:
        if self.manual:
            raise Refused("Not started: the rig is in manual mode. Stop that, and let the heater cool.")
        trips = self._machine.guard.trips
        if trip := next(iter(self._latched() or [each for each in trips if each.code == "bus-dead"]), None):
            raise Refused(f"Not started: {trip.message}")

    def acknowledge(self) -> None:
        self._warnings = {}

    def close(self) -> None:
        if manual := self.manual:
            self.manual = None
            manual.record.close()
            self._tell("end", "manual", "Manual mode has ended.")

    def _take_over(self) -> Manual:
        if self.manual is None:
            self._live.rig.check_may_heat()
            self.check_may_start()
            self.manual = Manual(self._live.rig.equipment, self._live.link is not None)
            if not self._machine.guard.hot:
                self._start_afresh()  # what it learnt of the room may be days old
        elif self._machine.guard.trips:
            raise Refused("Not done: clear the trip first.")
        self._is_given_up = False
        return self.manual

    def _start_afresh(self) -> None:
        self._machine = Machine(self._live.rig.equipment, self._time_s + 1)

    def _latched(self) -> list[Alarm]:
        return [trip for trip in self._machine.guard.trips if trip.code not in _OF_THE_WIRING]

    def _raise(self, alarm: Alarm) -> None:
        if self.manual:
            self.manual.note("trip" if alarm.trips else "warning", alarm.code, alarm.message)
            if alarm.trips:
                self.manual.end("a trip")
                self._is_given_up = False
            else:
                self._warnings[alarm.code] = alarm.message
        if alarm.trips and (self.manual or alarm.code not in _OF_THE_WIRING):
            self._tell("trip", alarm.code, alarm.message)

    def _scene(self, readings: Mapping[str, Reading], outputs: Outputs) -> Scene:
        guard, manual = self._machine.guard, self.manual
        is_tripped = bool(guard.trips if manual else self._latched())
        word = "Tripped" if is_tripped else "Manual" if manual else "Not ready" if guard.trips else "Idle"
        is_cooling = outputs.fan and not (manual and manual.is_on)
        return Scene(
            "manual" if manual else "idle",
            word + (", cooling the heater" if is_cooling else ""),
            readings,
            outputs,
            guard.inlet.value_c,
            manual.demand.air_c if manual else None,
            tuple(guard.trips) if is_tripped else (),
            guard.obstacle() if is_tripped else None,
            [*self._warnings.items(), *((trip.code, _of_wiring(trip)) for trip in guard.trips if not is_tripped)],
            manual=manual.describe() if manual else None,
        )


def _of_wiring(alarm: Alarm) -> str:
    meaning = CATALOGUE[alarm.code]
    return f"{meaning.happened}{f' ({alarm.detail})' if alarm.detail else ''}. {meaning.check}"
