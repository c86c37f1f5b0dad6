"""Watches that the air's heater does what it is told. Air answers within seconds."""

from collections.abc import Iterator
from math import inf, sqrt

from controller.core.alarms import Alarm
from controller.core.equipment import Limits
from controller.core.protection.heater import FAR_SHORT_K, PANEL_OFF_K, WARMED_K, HeaterWatch
from controller.core.protection.trends import Progress

_LEAST_SHARE = 0.4  # of the rise that the heater's power should give; the rest may be losses and wrong ratings
_SLACK_K = 4.0
_PROBE_ANSWERS_S = 20.0
_SAG_K, _SAG_S = 0.5, 180.0  # a sound heater makes up so small a shortfall far sooner
_PANEL_WINDOW_S, _PANEL_PROGRESS = 150.0, 0.3  # it starts from no power, however warm the air is


class AirHeaterWatch(HeaterWatch):
    heater, probe = "heater", "inlet"

    def __init__(self, limits: Limits, pace_s: float, unheated_k: float, vigour: float) -> None:
        """`pace_s` is about the heater's own time constant."""
        super().__init__(limits.max_air_c, limits.overshoot_k, unheated_k, vigour)
        self._cold_window_s = min(max(60.0, pace_s), 200.0)
        self._hot_window_s = min(max(30.0, 0.5 * pace_s), 80.0)
        self.may_dip = False  # the intake has just turned cold, and the elements need time to catch up

    def change_probe(self) -> None:
        super().change_probe()
        self._hot, self._droop = Progress(), Progress(_PANEL_PROGRESS)
        self._followed_s = self._power_on_target = self._sagged_s = 0.0
        self._was_on_target = False
        self._peak_c = -inf
        self._from_c = self._from_expected_k = inf

    def check_response(self, dt_s: float, measured_c: float, power: float | None, room_c: float) -> Iterator[Alarm]:
        """`power` is None where a panel controller chooses it."""
        if not self.armed or self._setpoint_c is None:
            return
        short_k = self._setpoint_c - measured_c
        cold, hot = self._is_too_cold(dt_s, short_k, power), self._is_too_hot(dt_s, -short_k, power)
        if hot and self._may_be_the_room(measured_c, room_c):
            self.armed = False
        elif hot or cold:
            yield self._blame(hot, measured_c)

    def check_panel(self, dt_s: float, measured_c: float, percent: float) -> Iterator[Alarm]:
        """What a panel controller's own output shows sooner than the temperature can."""
        if not self.armed or self._setpoint_c is None:
            return
        short_k = self._setpoint_c - measured_c
        if self._cold.stalled_s(dt_s, short_k, short_k > PANEL_OFF_K and percent >= 95) >= self._cold_window_s:
            yield self._blame(False, measured_c, percent)

    def check_rise(self, dt_s: float, measured_c: float, expected_k: float, room_c: float) -> Iterator[Alarm]:
        """A probe that is out of the air asks for full power for ever, so it is given seconds to follow the power."""
        self._from_c, self._from_expected_k = min(self._from_c, measured_c), min(self._from_expected_k, expected_k)
        rose_k, due_k = measured_c - self._from_c, expected_k - self._from_expected_k
        self._followed_s, self._peak_c = self._followed_s + dt_s, max(self._peak_c, measured_c)
        short_k, slack_k = (self._setpoint_c or -inf) - measured_c, _SLACK_K * self._vigour
        reads_the_room = measured_c - room_c < _LEAST_SHARE * expected_k
        if reads_the_room and self._followed_s > _PROBE_ANSWERS_S:
            slack_k /= 2
        is_deaf = rose_k < _LEAST_SHARE * due_k - slack_k and short_k > (0 if reads_the_room else FAR_SHORT_K)
        is_reversed = (
            measured_c < room_c and short_k > FAR_SHORT_K and min(self._peak_c - measured_c, due_k) >= WARMED_K
        )
        if is_deaf or (is_reversed and not rose_k):
            yield Alarm("heater-not-heating", f"it rose {rose_k:.1f} K, where this power should give {due_k:.0f} K")

    def _may_be_the_room(self, measured_c: float, room_c: float) -> bool:
        """A warm room and the fan can pass a low setpoint by themselves. Opening the contactor makes sure."""
        return measured_c < room_c + self._unheated_k

    def _is_too_cold(self, dt_s: float, short_k: float, power: float | None) -> bool:
        is_short = (self._setpoint_c or -inf) - self._hottest_c > PANEL_OFF_K  # by both probes, as one may be failing
        if power is None:
            # In so long a window a weak heater too gains a few degrees, so only a share of the error is progress.
            stalled_s = self._droop.stalled_s(dt_s, short_k, is_short, enough_k=inf)
            return stalled_s >= max(_PANEL_WINDOW_S, self._cold_window_s)
        is_trying = (short_k > 1 and power >= 95) or (short_k > 2 and power >= 50)
        if self._stalled_s(dt_s, short_k, is_trying) >= self._cold_window_s:
            return True
        # Air that was on target does not fall away by itself. If it is the probe that fell, every second counts.
        self._was_on_target = (self._was_on_target or short_k < 0.5) and not self.may_dip
        # The fan's own heat can hide a dead heater, but for a sag that no power mends.
        self._sagged_s = self._sagged_s + dt_s if self._was_on_target and short_k > _SAG_K else 0.0
        far_k = FAR_SHORT_K / 2 if self._sagged_s >= _SAG_S else FAR_SHORT_K
        return self._was_on_target and short_k > far_k * sqrt(self._vigour) and is_short

    def _is_too_hot(self, dt_s: float, over_k: float, power: float | None) -> bool:
        if power is None:
            backing_off = over_k > PANEL_OFF_K
        else:
            self._power_on_target = power if over_k < 0.5 else self._power_on_target
            plainly_k = 1.5 + 2.5 * (self._vigour - 1)
            backing_off = over_k > plainly_k and power <= max(self._power_on_target - 15, 0)
        return self._hot.stalled_s(dt_s, over_k, backing_off) >= self._hot_window_s
