"""Watches that a heater does what it is told. The air heater and the oven each get one."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, sqrt

from controller.core.alarms import Alarm
from controller.core.protection.trends import Creep, Gain, Growth, Progress

_ARM_BELOW_K = 1.0
UNHEATED_RISE_K = 12.0  # the most that a fan's own work warms the air, in one pass
_LIVE_RISE_K = 10.0
_COLLAPSE_K = 5.0
_LEAST_SHARE = 0.4  # of the rise that the heater's power should give; the rest may be losses and wrong ratings
_SLACK_K = 4.0
_PROBE_LAG_S, _NEARLY_THERE_K = 5.0, 3.0
_WARMED_K = 2.0
_COIL_S = 8.0
_FLAT_OUT_S, _FLAT_OUT_GAIN_K = 180.0, 2.5
_IDLE_OVER_K, _IDLE_OVER_S = 1.5, 300.0
_PROBE_ANSWERS_S = 20.0
_OVEN_CLIMB_K, _OVEN_SAG_K = 0.8, 0.15  # in half a window
# A panel controller holds its own probe, not ours, and droops until it has found its power.
_PANEL_OFF_K, _PANEL_SETTLES_S = 3.0, 900.0
_PANEL_PROBE_K, _PANEL_HOLDING_PERCENT = 1.5, 45.0
_PANEL_WINDOW_S, _PANEL_PROGRESS = 150.0, 0.3  # it starts from no power, however warm the air is
_PANEL_SAG_K, _PANEL_STALL_K = 1.3, 2.0  # below where it usually holds an oven


@dataclass(frozen=True)
class HeaterRules:
    heater: str  # these two name the alarms
    probe: str
    max_c: float
    overshoot_k: float
    cold_window_s: float
    hot_window_s: float
    coasts: bool = False  # it goes on warming after the power is cut, and is slow to lose heat
    unheated_k: float = UNHEATED_RISE_K
    vigour: float = 1.0  # how many times faster than a usual heater it can move the temperature


class HeaterWatch:
    """The contactor closes only once the heater is wanted and not already too hot; `armed` says when."""

    def __init__(self, rules: HeaterRules) -> None:
        self._rules = rules
        self.armed = False
        self.may_dip = False  # the intake has just turned cold, and the elements need time to catch up
        self._setpoint_c: float | None = None
        self._coil_s = 0.0
        self._hottest_c = inf
        self._blamed_the_room = False
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget every trend: the setpoint or the load is another."""
        self._climb, self._surge = (Growth(self._rules.hot_window_s, _OVEN_CLIMB_K) for _ in range(2))
        self._creep = Creep()
        self.change_probe()

    def change_probe(self) -> None:
        """Forget the trends of the probe that was in use. Those of the hottest probe, and of a panel, go on."""
        self._cold, self._hot, self._droop = Progress(), Progress(), Progress(_PANEL_PROGRESS)
        self._lingering, self._flat_out = Progress(), Gain(_FLAT_OUT_S)
        self._idle_over_s = self._followed_s = 0.0
        self._peak_c = -inf
        self._sag = Growth(self._rules.cold_window_s, _OVEN_SAG_K)
        self._power_on_target = 0.0
        self._usual_short_k = _PANEL_OFF_K
        self._was_on_target = False
        self._stalled_at_c = self._coolest_c = self._from_c = self._from_expected_k = inf

    def arm(self, setpoint_c: float | None, hottest_c: float) -> None:
        if setpoint_c != self._setpoint_c:
            self.armed = self.armed and setpoint_c is not None and setpoint_c > (self._setpoint_c or inf)
            self._setpoint_c, self._blamed_the_room = setpoint_c, False
            self.start_afresh()
        if setpoint_c is not None and not self.armed and -inf < hottest_c <= setpoint_c + _ARM_BELOW_K:
            self.armed = True
            self.start_afresh()

    def check_limit(self, hottest_c: float, room_c: float) -> Iterator[Alarm]:
        ceiling_c = self._setpoint_c if self.armed and self._setpoint_c is not None else self._rules.max_c
        rise_k, self._hottest_c = hottest_c - self._hottest_c, hottest_c
        # A vigorous heater's air is well ahead of its probe.
        is_running_away = self.armed and hottest_c >= ceiling_c - _NEARLY_THERE_K and 0 < rise_k < inf
        lead_k = rise_k * _PROBE_LAG_S * (1 - 1 / self._rules.vigour) if is_running_away else 0.0
        if hottest_c + lead_k <= ceiling_c + self._rules.overshoot_k:
            return
        if self.armed and self._may_be_the_room(hottest_c, room_c) and not self._blamed_the_room:
            self.armed, self._blamed_the_room = False, True  # if it cools and does this again, it was the heater
        else:
            yield Alarm(f"{self._rules.probe}-over-temperature", f"{hottest_c:.1f} °C against {ceiling_c:g} °C")

    def check_response(self, dt_s: float, measured_c: float, power: float | None, room_c: float) -> Iterator[Alarm]:
        """Call it after `check_limit`. `power` is None where a panel controller chooses it."""
        if not self.armed or self._setpoint_c is None:
            return
        short_k = self._setpoint_c - measured_c
        over_k = self._hottest_c - self._setpoint_c if self._rules.coasts else -short_k
        cold, hot = self._is_too_cold(dt_s, short_k, power), self._is_too_hot(dt_s, over_k, power)
        # Hot grain, or a feeble leak of power? An oven that needs none is as well off with its contactor open.
        is_idle_over = self._rules.coasts and power == 0 and short_k < -_IDLE_OVER_K
        self._idle_over_s = self._idle_over_s + dt_s if is_idle_over else 0.0
        if (hot and self._may_be_the_room(measured_c, room_c)) or self._idle_over_s >= _IDLE_OVER_S:
            self.armed = False
        elif hot or cold:
            detail = f"{measured_c:.1f} °C against {self._setpoint_c:g} °C"
            yield Alarm(f"{self._rules.heater}-{'stuck-on' if hot else 'not-heating'}", detail)

    def check_panel(self, dt_s: float, measured_c: float, percent: float, is_nudged: bool = False) -> Iterator[Alarm]:
        """What a panel controller's own output shows sooner than the temperature can."""
        if not self.armed or self._setpoint_c is None:
            return
        short_k = self._setpoint_c - measured_c
        is_stuck = False
        if self._rules.coasts:
            is_failing = self._creep.is_unchecked(None if is_nudged else percent)
            over_k = self._hottest_c - self._setpoint_c
            is_backing_off = over_k > -_PANEL_PROBE_K and percent < _PANEL_HOLDING_PERCENT
            is_climbing = self._surge.is_unchecked(over_k, is_backing_off)
            is_stuck = is_climbing and over_k > _PANEL_PROBE_K
        else:
            straining = short_k > _PANEL_OFF_K and percent >= 95
            is_failing = self._cold.stalled_s(dt_s, short_k, straining) >= self._rules.cold_window_s
        if is_failing or is_stuck:
            detail = f"{measured_c:.1f} °C against {self._setpoint_c:g} °C, at {percent:.0f} % power"
            yield Alarm(f"{self._rules.heater}-{'stuck-on' if is_stuck else 'not-heating'}", detail)

    def check_rise(self, dt_s: float, measured_c: float, expected_k: float, room_c: float) -> Iterator[Alarm]:
        """A probe that is out of the air asks for full power for ever, so it is given seconds to follow the power."""
        self._from_c, self._from_expected_k = min(self._from_c, measured_c), min(self._from_expected_k, expected_k)
        rose_k, due_k = measured_c - self._from_c, expected_k - self._from_expected_k
        self._followed_s, self._peak_c = self._followed_s + dt_s, max(self._peak_c, measured_c)
        short_k, slack_k = (self._setpoint_c or -inf) - measured_c, _SLACK_K * self._rules.vigour
        reads_the_room = measured_c - room_c < _LEAST_SHARE * expected_k
        if reads_the_room and self._followed_s > _PROBE_ANSWERS_S:
            slack_k /= 2
        is_deaf = rose_k < _LEAST_SHARE * due_k - slack_k and short_k > (0 if reads_the_room else _COLLAPSE_K)
        is_reversed = (
            measured_c < room_c and short_k > _COLLAPSE_K and min(self._peak_c - measured_c, due_k) >= _WARMED_K
        )
        if is_deaf or (is_reversed and not rose_k):
            detail = f"it rose {rose_k:.1f} K, where this power should give {due_k:.0f} K"
            yield Alarm(f"{self._rules.heater}-not-heating", detail)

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
        if measured_c > max(self._coolest_c, room_c + self._rules.unheated_k) + _LIVE_RISE_K * self._rules.vigour:
            yield Alarm(code, f"the {self._rules.probe} rose to {measured_c:.1f} °C")

    def _may_be_the_room(self, measured_c: float, room_c: float) -> bool:
        """A warm room and the fan can pass a low setpoint by themselves. Opening the contactor makes sure."""
        return not self._rules.coasts and measured_c < room_c + self._rules.unheated_k

    def _is_too_cold(self, dt_s: float, short_k: float, power: float | None) -> bool:
        if power is not None:
            # An oven cools so slowly that one step of a coarse probe is all there is to go on.
            straining = short_k >= 1 and power >= 70 if self._rules.coasts else short_k > 1 and power >= 95
            trying = straining or (short_k > 2 and power >= 50)
            pushing = short_k > 0.5 and power >= 35
        elif self._rules.coasts:
            self._usual_short_k += (min(short_k, _PANEL_OFF_K) - self._usual_short_k) * dt_s / _PANEL_SETTLES_S
            below_k = short_k - max(self._usual_short_k, -_PANEL_SAG_K)
            trying, pushing = below_k > _PANEL_STALL_K, below_k > _PANEL_SAG_K
        else:
            # In so long a window a weak heater too gains a few degrees, so only a share of the error is progress.
            is_short = (self._setpoint_c or -inf) - self._hottest_c > _PANEL_OFF_K  # by both probes, as one may drift
            stalled_s = self._droop.stalled_s(dt_s, short_k, is_short, enough_k=inf)
            return stalled_s >= max(_PANEL_WINDOW_S, self._rules.cold_window_s)
        if self._hottest_c >= self._stalled_at_c + _WARMED_K:
            trying = False  # the spare has warmed, so it is the probe that is in doubt
        stalled_s = self._cold.stalled_s(dt_s, short_k, trying)
        self._stalled_at_c = min(self._stalled_at_c, self._hottest_c) if stalled_s else self._hottest_c
        if stalled_s >= self._rules.cold_window_s:
            return True
        if self._rules.coasts:
            lingered_s = self._lingering.stalled_s(dt_s, short_k, power is not None and pushing and short_k >= 2)
            is_sagging = self._sag.is_unchecked(short_k, short_k > -1.5) and pushing
            is_flat_out = power is not None and power >= 95 and short_k > _COLLAPSE_K
            is_feeble = self._flat_out.is_below(_FLAT_OUT_GAIN_K, self._hottest_c, is_flat_out)
            return is_sagging or is_feeble or lingered_s >= 2 * self._rules.cold_window_s
        # Air that was on target does not fall away by itself. If it is the probe that fell, every second counts.
        self._was_on_target = (self._was_on_target or short_k < 0.5) and not self.may_dip
        return self._was_on_target and short_k > _COLLAPSE_K * sqrt(self._rules.vigour)

    def _is_too_hot(self, dt_s: float, over_k: float, power: float | None) -> bool:
        if self._rules.coasts:
            return self._climb.is_unchecked(over_k, over_k > 1 if power is None else over_k > 0 and power < 5)
        if power is not None and over_k < 0.5:
            self._power_on_target = power
        if power is None:
            backing_off = over_k > _PANEL_OFF_K
        else:
            plainly_k = 1.5 + 2.5 * (self._rules.vigour - 1)
            backing_off = over_k > plainly_k and power <= max(self._power_on_target - 15, 0)
        return self._hot.stalled_s(dt_s, over_k, backing_off) >= self._rules.hot_window_s
