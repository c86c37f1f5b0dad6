"""Watches that a heater does what it is told. The air heater and the oven each get one."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from controller.core.alarms import Alarm

_ARM_BELOW_K = 1.0
_UNHEATED_RISE_K = 10.0  # the most that a fan's own work warms the air
_LIVE_RISE_K = 10.0
_COIL_S = 8.0


@dataclass(frozen=True)
class HeaterRules:
    heater: str  # these two name the alarms
    probe: str
    max_c: float
    overshoot_k: float
    cold_window_s: float
    hot_window_s: float


class _Progress:
    """Times how long an error has gone without shrinking."""

    def __init__(self) -> None:
        self._worst_k = 0.0
        self._stalled_s = 0.0

    def stalled_s(self, dt_s: float, error_k: float, counts: bool) -> float:
        if not counts or error_k <= self._worst_k - min(0.15 * self._worst_k, 2.0):
            self._worst_k, self._stalled_s = error_k, 0.0
        else:
            self._worst_k, self._stalled_s = max(self._worst_k, error_k), self._stalled_s + dt_s
        return self._stalled_s


class HeaterWatch:
    """The contactor closes only once the heater is wanted and not already too hot; `armed` says when."""

    def __init__(self, rules: HeaterRules) -> None:
        self._rules = rules
        self.armed = False
        self._setpoint_c: float | None = None
        self._cold, self._hot = _Progress(), _Progress()
        self._power_on_target = 0.0
        self._coolest_c = inf
        self._coil_s = 0.0

    def arm(self, setpoint_c: float | None, hottest_c: float) -> None:
        if setpoint_c is None or (self._setpoint_c is not None and setpoint_c < self._setpoint_c):
            self.armed = False
        self._setpoint_c = setpoint_c
        if setpoint_c is not None and not self.armed and -inf < hottest_c <= setpoint_c + _ARM_BELOW_K:
            self.armed = True
            self._cold, self._hot = _Progress(), _Progress()

    def check_limit(self, hottest_c: float) -> Iterator[Alarm]:
        ceiling_c = self._setpoint_c if self.armed and self._setpoint_c is not None else self._rules.max_c
        if hottest_c > ceiling_c + self._rules.overshoot_k:
            yield Alarm(f"{self._rules.probe}-over-temperature", f"{hottest_c:.1f} °C against {ceiling_c:g} °C")

    def check_response(self, dt_s: float, measured_c: float, power: float | None, room_c: float) -> Iterator[Alarm]:
        """`power` is None where a panel controller chooses it."""
        if not self.armed or self._setpoint_c is None:
            return
        short_k = self._setpoint_c - measured_c
        if power is None:
            trying, backing_off = short_k > 3, short_k < -3
        else:
            if short_k > -0.5:
                self._power_on_target = power
            trying = (short_k > 1 and power >= 95) or (short_k > 2 and power >= 50)
            backing_off = short_k < -1.5 and power <= max(self._power_on_target - 15, 0)
        cold = self._cold.stalled_s(dt_s, short_k, trying) >= self._rules.cold_window_s
        hot = self._hot.stalled_s(dt_s, -short_k, backing_off) >= self._rules.hot_window_s
        if hot and measured_c < room_c + _UNHEATED_RISE_K:
            self.armed = False  # a warm room explains it; the open contactor makes sure
        elif hot or cold:
            detail = f"{measured_c:.1f} °C against {self._setpoint_c:g} °C"
            yield Alarm(f"{self._rules.heater}-{'stuck-on' if hot else 'not-heating'}", detail)

    def check_isolated(
        self, dt_s: float, measured_c: float | None, coil: float | None, room_c: float
    ) -> Iterator[Alarm]:
        """With the contactor open nothing may warm up. Pass no temperature while stored heat can reach the probe."""
        code = f"{self._rules.heater}-contactor-stuck"
        self._coil_s = self._coil_s + dt_s if coil and not self.armed else 0.0
        if self._coil_s >= _COIL_S:
            yield Alarm(code, "its relay still reads closed")
        if self.armed or measured_c is None:
            self._coolest_c = inf
            return
        self._coolest_c = min(self._coolest_c, measured_c)
        if measured_c > max(self._coolest_c, room_c + _UNHEATED_RISE_K) + _LIVE_RISE_K:
            yield Alarm(code, f"the {self._rules.probe} rose to {measured_c:.1f} °C")
