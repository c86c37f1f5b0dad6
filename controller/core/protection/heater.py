"""What every heater is watched for, whether it warms the air or the oven: its limit, and its contactor."""

from collections.abc import Iterator
from math import inf

from controller.core.alarms import Alarm
from controller.core.protection.trends import Progress

UNHEATED_RISE_K = 12.0  # the most that a fan's own work warms the air, in one pass
PANEL_OFF_K = 3.0  # a panel controller holds its own probe, not ours, and droops until it has found its power
FAR_SHORT_K = 5.0
WARMED_K = 2.0
_ARM_BELOW_K = 1.0
_LIVE_RISE_K = 10.0
_PROBE_LAG_S, _NEARLY_THERE_K = 5.0, 3.0
_COIL_S = 8.0


class HeaterWatch:
    """The contactor closes only once the heater is wanted and not already too hot; `armed` says when."""

    heater: str  # these two name the alarms
    probe: str

    def __init__(
        self, max_c: float, overshoot_k: float, unheated_k: float = UNHEATED_RISE_K, vigour: float = 1.0
    ) -> None:
        """`vigour` is how many times faster than a usual heater it can move the temperature."""
        self._max_c, self._overshoot_k, self._unheated_k, self._vigour = max_c, overshoot_k, unheated_k, vigour
        self.armed = False
        self._setpoint_c: float | None = None
        self._coil_s = 0.0
        self._hottest_c = inf
        self._blamed_the_room = False
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget every trend: the setpoint or the load is another."""
        self.change_probe()

    def change_probe(self) -> None:
        """Forget the trends of the probe that was in use. Those of the hottest probe, and of a panel, go on."""
        self._cold = Progress()
        self._stalled_at_c = self._coolest_c = inf

    def arm(self, setpoint_c: float | None, hottest_c: float) -> None:
        if setpoint_c != self._setpoint_c:
            self.armed = self.armed and setpoint_c is not None and setpoint_c > (self._setpoint_c or inf)
            self._setpoint_c, self._blamed_the_room = setpoint_c, False
            self.start_afresh()
        if setpoint_c is not None and not self.armed and -inf < hottest_c <= setpoint_c + _ARM_BELOW_K:
            self.armed = True
            self.start_afresh()

    def check_limit(self, hottest_c: float, room_c: float) -> Iterator[Alarm]:
        """Call it first: the other checks go by the hottest probe too."""
        ceiling_c = self._setpoint_c if self.armed and self._setpoint_c is not None else self._max_c
        rise_k, self._hottest_c = hottest_c - self._hottest_c, hottest_c
        # A vigorous heater's air is well ahead of its probe.
        is_running_away = self.armed and hottest_c >= ceiling_c - _NEARLY_THERE_K and 0 < rise_k < inf
        lead_k = rise_k * _PROBE_LAG_S * (1 - 1 / self._vigour) if is_running_away else 0.0
        if hottest_c + lead_k <= ceiling_c + self._overshoot_k:
            return
        if self.armed and self._may_be_the_room(hottest_c, room_c) and not self._blamed_the_room:
            self.armed, self._blamed_the_room = False, True  # if it cools and does this again, it was the heater
        else:
            yield Alarm(f"{self.probe}-over-temperature", f"{hottest_c:.1f} °C against {ceiling_c:g} °C")

    def check_isolated(
        self, dt_s: float, measured_c: float | None, coil: float | None, room_c: float
    ) -> Iterator[Alarm]:
        """With the contactor open nothing may warm up. Pass no temperature while stored heat can reach the probe."""
        code = f"{self.heater}-contactor-stuck"
        self._coil_s = self._coil_s + dt_s if coil and not self.armed else 0.0
        if self._coil_s >= _COIL_S:
            yield Alarm(code, "its relay still reads closed")
        if self.armed or measured_c is None:
            self._coolest_c = inf
            return
        self._coolest_c = min(self._coolest_c, measured_c)
        if measured_c > max(self._coolest_c, room_c + self._unheated_k) + _LIVE_RISE_K * self._vigour:
            yield Alarm(code, f"the {self.probe} rose to {measured_c:.1f} °C")

    def _may_be_the_room(self, measured_c: float, room_c: float) -> bool:
        return False

    def _stalled_s(self, dt_s: float, short_k: float, is_trying: bool) -> float:
        """How long the heater has tried in vain. If the spare has warmed, it is the probe that is in doubt."""
        stalled_s = self._cold.stalled_s(dt_s, short_k, is_trying and self._hottest_c < self._stalled_at_c + WARMED_K)
        self._stalled_at_c = min(self._stalled_at_c, self._hottest_c) if stalled_s else self._hottest_c
        return stalled_s

    def _blame(self, is_stuck: bool, measured_c: float, percent: float | None = None) -> Alarm:
        power = "" if percent is None else f", at {percent:.0f} % power"
        detail = f"{measured_c:.1f} °C against {self._setpoint_c:g} °C{power}"
        return Alarm(f"{self.heater}-{'stuck-on' if is_stuck else 'not-heating'}", detail)
