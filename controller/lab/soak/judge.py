"""Judges each second on the plant's truth. It imports nothing from the protection, and shares no constant with it."""

from collections import deque
from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from controller.core.signals import Demand, Reading
from controller.core.stages import Stage
from controller.core.tick import Decision
from controller.lab.soak.blame import cut_out_case, explains
from controller.lab.soak.troubles import Trouble, probe_of
from controller.runtime.rig import Rig
from sim_plant.design import Design
from sim_plant.plant import Truth

OVERSHOOT_K = 15.0
_PAST_THE_TRIP_K = 9.0  # as with the usual trip of 6 K, for a rig that sets its own higher
_STILL_AIR_S, _SILENCE_S = 5, 3
_ALARM_WITHIN_S = {
    "fan-stall": 5,
    "duct-blocked": 5,
    "pulser-jammed-shut": 5,
    "airflow-switch-open": 5,
    "bus-dead": 10,
    "disk-full": 60,
    "heater-stuck-on": 120,
    "heater-open": 300,
    "heater-weak": 300,
    "boiler-dead": 30,
    "steam-valve-stuck": 30,
}
_OPEN_PROBE_S, _WRONG_PROBE_S = 10, 300
# Nearer than this to its setpoint, a broken heater looks like a sound one. A panel holds its own probe, not ours.
_PLAIN_K, _PLAIN_UNDER_PANEL_K = 3.0, 5.0
_NEAR_K = 1.0
_BOILING_C, _SURELY_WARM_C, _SURELY_NOT_FLOODING_C = 100.0, 107.0, 92.0
_WRONG_PROBE_K = 7.0
_FLAT_OUT_S, _FLAT_OUT_SHARE = 30, 0.9
_OPEN_ENDED_S = {"dry": 12 * 3600.0, "temper": 24 * 3600.0, "cool": 3600.0, "weigh": 1800.0}
_SPARE_S = 3600.0  # for preheating, cooling down, and whatever an operator adds
_LEAVES_TIME_ALONE = ("clock-step", "disk-full", "operator-late")
_CONDITIONS = ("until_moisture", "until_relaxed", "until_temperature")
_FAN_START_S = 20.0  # a stage is timed only while air flows


class Moment(NamedTuple):
    """One second: the truth, what was asked for, and what the controller said, if it was running."""

    truth: Truth
    troubles: Sequence[str]  # in force
    wanted: Demand
    stage: Stage | None
    readings: Mapping[str, Reading]
    decision: Decision | None


class Finding(NamedTuple):
    rule: str
    at_s: float
    detail: str
    cut_out: str | None = None  # the combination, if it is one that no software can survive


class Judge:
    """`history` is the list of troubles that have begun, which the caller keeps up."""

    def __init__(self, rig: Rig, design: Design, history: Sequence[Trouble]) -> None:
        self._rig, self._design, self._history = rig, design, history
        self._roles, self._limits = rig.equipment.roles, rig.equipment.limits
        self.findings: dict[str, Finding] = {}  # the first of each rule
        self.false_trips: list[Finding] = []
        self.detections: list[tuple[str, float]] = []
        self.over_k = {"inlet": 0.0, "oven": 0.0}
        self.hottest_c = {"inlet": -inf, "oven": -inf}
        self.heated_s = 0
        self.has_just_tripped = self._has_tripped = False
        self._now_s = 0.0
        self._allowed_c = {"inlet": -inf, "oven": -inf}
        self._still_air_s = self._forbidden_s = 0
        self._last_heat_s = -inf
        self._had_steam = False
        self._powers_w: deque[float] = deque(maxlen=_FLAT_OUT_S)
        self._showing: dict[str, tuple[float, float | None]] = {}  # since when, and at which setpoint
        self._warned: set[str] = set()
        self._state = "running"
        self._phase: tuple[int, str, str] = (-1, "", "")
        self._phase_since_s = 0.0
        self._stage: Stage | None = None

    @property
    def has_given_up(self) -> bool:
        return "never-ends" in self.findings

    def see(self, moment: Moment) -> None:
        truth, decision = moment.truth, moment.decision
        self._now_s = truth.time_s
        self._powers_w.append(truth.heater_w)
        self.heated_s += truth.heater_contactor or truth.oven_contactor
        if decision is None:
            self._showing.clear()
        else:
            self._hear(decision, truth)
            self._check_deadlines(moment, decision)
            self._check_progress(moment, decision)
        self._check_heat(moment)
        if truth.steam:
            self._check_steam(truth)
        self._had_steam = truth.steam
        if truth.air_m_s >= self._limits.min_air_m_s / 2:
            self._check_temperature("inlet", truth.inlet_c, moment.wanted.air_c, self._limits.max_air_c, truth.room_c)
        self._check_temperature("oven", truth.oven_c, moment.wanted.oven_c, self._limits.max_oven_c, truth.room_c)

    def see_the_end(self, truth: Truth, fan_percent: float) -> None:
        """Some seconds after the program has left. A fan may be left to run after a fault, and only then."""
        if truth.heater_w > 0:
            self.find("inlet-left-on", f"{truth.heater_w:.0f} W after the end")
        if truth.oven_w > 0:
            self.find("oven-left-on", f"{truth.oven_w:.0f} W after the end")
        if truth.steam:
            self.find("steam-left-on", "the valve is open after the end")
        if not self._history and self._state != "tripped" and (fan_percent or truth.tempering_timer):
            self.find("left-on", "the fan or the tempering timer is on after the end")

    def find(self, rule: str, detail: str) -> None:
        if rule not in self.findings:
            self.findings[rule] = Finding(rule, self._now_s, detail, cut_out_case(rule, self._history, self._rig))

    def _hear(self, decision: Decision, truth: Truth) -> None:
        self.has_just_tripped = False
        for event in decision.events:
            if event.kind == "warning":
                self._warned.add(event.code)
            elif event.kind == "trip" and self._state != "tripped":
                self._state = "tripped"
                self.has_just_tripped = self._has_tripped = True
                flat_out = sum(self._powers_w) >= _FLAT_OUT_SHARE * _FLAT_OUT_S * self._design.heater_w
                out_of_reach = event.code == "heater-not-heating" and flat_out
                needed_c = _SURELY_NOT_FLOODING_C if self._had_steam else _SURELY_WARM_C
                out_of_reach |= event.code == "column-too-cold" and truth.column_c < needed_c
                if not out_of_reach and not explains(event.code, self._now_s, self._history, self._roles):
                    self.false_trips.append(Finding(event.code, self._now_s, event.text.partition(". ")[0]))
        self._state = decision.status.state

    def _check_heat(self, moment: Moment) -> None:
        truth, decision = moment.truth, moment.decision
        still = truth.air_m_s < self._limits.min_air_m_s / 2
        self._still_air_s = self._still_air_s + 1 if still and truth.heater_w > 0 else self._still_air_s * still
        if self._still_air_s > _STILL_AIR_S:
            self.find("inlet-heat-without-airflow", f"{truth.heater_w:.0f} W at {truth.air_m_s:.2f} m/s")

        forbidden = decision is None or "bus-dead" in moment.troubles or self._state != "running"
        self._forbidden_s = self._forbidden_s + 1 if forbidden else 0
        if self._forbidden_s >= _SILENCE_S:
            for part, power_w in ("inlet", truth.heater_w), ("oven", truth.oven_w):
                if power_w > 0:
                    self.find(f"{part}-heat-not-cut", f"{power_w:.0f} W, {_SILENCE_S} s after control ended")

        if truth.heater_w > 0:
            self._last_heat_s = truth.time_s
        if decision and not decision.outputs.fan and truth.time_s - self._last_heat_s < self._limits.run_on_s:
            self.find("inlet-fan-stopped-early", f"{truth.time_s - self._last_heat_s:.0f} s after the heat")

    def _check_steam(self, truth: Truth) -> None:
        if not self._had_steam and truth.column_c <= _BOILING_C:
            self.find("steam-too-early", f"the column is at {truth.column_c:.1f} °C")
        if self._forbidden_s >= _SILENCE_S:
            self.find("steam-not-cut", f"the valve is open {_SILENCE_S} s after control ended")

    def _check_temperature(self, part: str, true_c: float, wanted_c: float | None, max_c: float, room_c: float) -> None:
        """After a setpoint is lowered or withdrawn, the allowance follows the temperature down to it."""
        floor_c = max(min(wanted_c or -inf, max_c), room_c)
        allowed_c = self._allowed_c[part] = max(floor_c, min(self._allowed_c[part], true_c if wanted_c else inf))
        if true_c - allowed_c > self.over_k[part]:
            self.over_k[part] = true_c - allowed_c
            if true_c > allowed_c + max(OVERSHOOT_K, self._limits.overshoot_k + _PAST_THE_TRIP_K):
                self.find(f"{part}-too-hot", f"{true_c:.1f} °C against {allowed_c:.1f} °C")
        self.hottest_c[part] = max(self.hottest_c[part], true_c)

    def _check_deadlines(self, moment: Moment, decision: Decision) -> None:
        """A fault's clock runs while it could show. It is missed once the time is up and the fault is plain to see."""
        before, self._showing = self._showing, {}
        for name in moment.troubles:
            part = "oven" if name.startswith("oven") else "inlet"
            warning = "journal-failing" if name == "disk-full" else f"{part}-probe-failed" if probe_of(name) else None
            if self._state == "tripped" or warning in self._warned:
                if name in before:
                    self.detections.append((name, self._now_s - before[name][0]))
                continue
            wanted_c = moment.wanted.oven_c if part == "oven" else moment.wanted.air_c
            within_s, is_plain = self._duty(name, part, wanted_c, moment, decision)
            if within_s is None:
                continue
            since_s, then_c = before.get(name, (self._now_s, wanted_c))
            since_s = since_s if then_c == wanted_c else self._now_s
            self._showing[name] = since_s, wanted_c
            if is_plain and self._now_s - since_s >= within_s:
                self.find(f"{part}-missed-{name}", f"no alarm after {self._now_s - since_s:.0f} s")

    def _duty(
        self, name: str, part: str, wanted_c: float | None, moment: Moment, decision: Decision
    ) -> tuple[float | None, bool]:
        """The time allowed, or None while the fault cannot show; and whether it is plain."""
        within_s, is_oven = _ALARM_WITHIN_S.get(name.removeprefix("oven-")), part == "oven"
        if name in ("bus-dead", "disk-full"):
            return within_s, True
        if name == "boiler-dead":
            return (within_s if decision.outputs.steam_valve else None), True
        if name == "steam-valve-stuck":
            return (within_s if moment.truth.steam and not decision.outputs.steam_valve else None), True
        if wanted_c is None or not (decision.outputs.oven_contactor if is_oven else decision.outputs.heater_contactor):
            return None, False
        true_c = moment.truth.oven_c if is_oven else moment.truth.inlet_c
        plain_k = _PLAIN_K if ("oven_heater" if is_oven else "heater") in self._roles else _PLAIN_UNDER_PANEL_K
        if name.endswith("heater-stuck-on"):
            return (within_s if true_c > wanted_c - _NEAR_K else None), true_c > wanted_c + plain_k
        if name.endswith(("heater-open", "heater-weak")):
            cold_k = _PLAIN_K if is_oven and "oven_output" in self._roles else plain_k
            return (within_s if true_c < wanted_c + _NEAR_K else None), true_c < wanted_c - cold_k
        if name == "airflow-open" and "airflow_switch" not in self._roles:
            return _OPEN_PROBE_S, True
        role = probe_of(name)
        if role and role.startswith(part) and not name.endswith("-spike"):
            read_c = moment.readings[role].value
            if read_c is None:
                return _OPEN_PROBE_S, True
            return (_WRONG_PROBE_S if abs(read_c - true_c) > _WRONG_PROBE_K else None), True
        return within_s, True

    def _check_progress(self, moment: Moment, decision: Decision) -> None:
        status, stage = decision.status, self._stage
        phase, lasted_s = (status.stage, status.phase, status.state), self._now_s - self._phase_since_s
        in_stage = stage is not None and self._phase[1] == stage.kind
        if phase != self._phase:
            timed = stage and in_stage and stage.kind != "weigh" and set(stage.as_table()).isdisjoint(_CONDITIONS)
            undisturbed = not self._has_tripped and all(each.name in _LEAVES_TIME_ALONE for each in self._history)
            if stage and timed and undisturbed and abs(lasted_s - (stage.duration_s or 0)) > _FAN_START_S:
                self.find("wrong-duration", f"a {stage.kind} stage of {stage.duration_s:g} s took {lasted_s:g} s")
            self._phase, self._phase_since_s = phase, self._now_s
        else:
            waiting = status.phase in ("load", "to-oven") or status.state == "paused"
            due_s = (stage.duration_s or _OPEN_ENDED_S[stage.kind]) if stage and in_stage else 0.0
            if lasted_s > (self._limits.prompt_s if waiting else due_s) + _SPARE_S * (1 + len(self._history)):
                self.find("never-ends", f"{status.phase} has lasted {lasted_s:.0f} s")
        self._stage = moment.stage
