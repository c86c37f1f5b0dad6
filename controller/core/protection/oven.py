"""Watches that the oven does what it is told. It goes on warming after the power is cut, and is slow to lose heat."""

from collections.abc import Iterator
from math import inf

from controller.core.alarms import Alarm
from controller.core.protection.heater import FAR_SHORT_K, PANEL_OFF_K, HeaterWatch
from controller.core.protection.trends import Creep, Gain, Growth, Progress

OVEN_WINDOW_S = 120.0
_HOT_WINDOW_S = 60.0
_CLIMB_K, _SAG_K = 0.8, 0.15  # in half a window
_NEAR_K = 1.5  # two sound probes may differ by this
_APART_K = 3.5  # and never by this, even in steps of 1 K
_HOLDING_PERCENT = 45.0  # more than an oven needs to hold its temperature
_MOST_PERCENT_PER_K = 0.85  # above the room; a lab oven needs about 0.5
_SPARE_PERCENT, _AMPLE_PERCENT = 6.0, 25.0  # enough to hold the oven with a cold load; to warm it by a probe's step
_GAIN_S, _FLAT_OUT_GAIN_K = 180.0, 2.5
_IDLE_OVER_K, _IDLE_OVER_S = 1.5, 300.0
_PANEL_SETTLES_S = 900.0
_UNMOVED_PERCENT, _RECOVERS_S = 3.0, 60.0
_TURNS_ROUND_S = 40.0  # a cooling oven goes on cooling at first, and a panel starts gently
_PANEL_SAG_K, _PANEL_STALL_K = 1.3, 2.0  # below where it usually holds the oven


class OvenWatch(HeaterWatch):
    heater = probe = "oven"
    _armed_s = 0.0
    _panel_percent: float | None = None

    def start_afresh(self) -> None:
        super().start_afresh()
        self._climb, self._surge = Growth(_HOT_WINDOW_S, _CLIMB_K), Growth(_HOT_WINDOW_S, _CLIMB_K)
        self._creep, self._warming = Creep(), Gain(OVEN_WINDOW_S)
        self._fed, self._well_fed = Gain(_GAIN_S), Gain(_GAIN_S)
        self._effort, self._is_content, self._unnudged_s = Gain(_GAIN_S), False, _RECOVERS_S

    def load(self) -> None:
        """The door was open, and the grain may be cold or hot. It is no excuse for a climb that had already begun."""
        surge = self._surge
        self.start_afresh()
        if surge.is_under_way:
            self._surge = surge

    def change_probe(self) -> None:
        super().change_probe()
        self._sag, self._lingering, self._flat_out = Growth(OVEN_WINDOW_S, _SAG_K), Progress(), Gain(_GAIN_S)
        self._idle_over_s = 0.0
        self._usual_short_k = PANEL_OFF_K

    def check_response(self, dt_s: float, measured_c: float, power: float | None) -> Iterator[Alarm]:
        """`power` is None where a panel controller chooses it."""
        self._armed_s = self._armed_s + dt_s if self.armed else 0.0
        if not self.armed or self._setpoint_c is None:
            return
        short_k, over_k = self._setpoint_c - measured_c, self._hottest_c - self._setpoint_c
        cold, hot = self._is_too_cold(dt_s, short_k, power), self._is_too_hot(over_k, power)
        # Hot grain, or a feeble leak of power? An oven that needs none is as well off with its contactor open.
        is_idle = 0 in (power, self._panel_percent)
        self._idle_over_s = self._idle_over_s + dt_s if is_idle and short_k < -_IDLE_OVER_K else 0.0
        if self._idle_over_s >= _IDLE_OVER_S:
            self.armed = False
        elif hot or cold:
            yield self._blame(hot, measured_c)

    def follow_panel(self, dt_s: float, percent: float | None, is_nudged: bool) -> None:
        """A panel whose output stays put sees no fall on its own probe. A nudge moves it, and says nothing."""
        self._panel_percent, self._unnudged_s = percent, 0.0 if is_nudged else self._unnudged_s + dt_s
        if percent is None:
            self._is_content = False
        elif self._unnudged_s > _RECOVERS_S:
            self._is_content = self._effort.is_below(_UNMOVED_PERCENT, percent, percent < _HOLDING_PERCENT)

    def check_panel(self, measured_c: float, percent: float, room_c: float, is_nudged: bool) -> Iterator[Alarm]:
        """What a panel controller's own output shows sooner than the temperature can."""
        if not self.armed or self._setpoint_c is None:
            return
        # A panel that was stopped creeps up too, until it has found the power that holds the oven.
        is_past_holding = percent > _MOST_PERCENT_PER_K * (measured_c - room_c)
        is_failing = self._creep.is_unchecked(None if is_nudged else percent) and is_past_holding
        over_k = self._hottest_c - self._setpoint_c
        # An oven that can reach the rig's maximum holds any lower temperature on this share of its power.
        enough_percent = 100 * (self._hottest_c - room_c) / max(self._max_c - room_c, 1.0)
        spare_percent = percent - max(enough_percent, 0) if over_k < 0 else 0.0
        is_failing |= self._fed.is_below(-_SAG_K, self._hottest_c, spare_percent > _SPARE_PERCENT)
        least_k = _FLAT_OUT_GAIN_K * spare_percent / 100
        is_failing |= self._well_fed.is_below(least_k, self._hottest_c, spare_percent > _AMPLE_PERCENT)
        is_stuck = self._is_too_hot(over_k, percent)
        if is_failing or is_stuck:
            yield self._blame(is_stuck, measured_c, percent)

    def _is_too_cold(self, dt_s: float, short_k: float, power: float | None) -> bool:
        if power is None:
            self._usual_short_k += (min(short_k, PANEL_OFF_K) - self._usual_short_k) * dt_s / _PANEL_SETTLES_S
            is_drifting = self._is_content or self._hottest_c > (self._setpoint_c or inf) - short_k + _APART_K
            below_k = 0.0 if is_drifting else short_k - max(self._usual_short_k, -_PANEL_SAG_K)
            is_trying = below_k > _PANEL_STALL_K and self._armed_s > _TURNS_ROUND_S
            is_pushing = below_k > _PANEL_SAG_K
        else:
            # It cools so slowly that one step of a coarse probe is all there is to go on.
            is_trying = (short_k >= 1 and power >= 70) or (short_k > 2 and power >= 50)
            is_pushing = short_k > 0.5 and power >= 35
        if self._stalled_s(dt_s, short_k, is_trying) >= OVEN_WINDOW_S:
            return True
        lingered_s = self._lingering.stalled_s(dt_s, short_k, power is not None and is_pushing and short_k >= 2)
        is_sagging = self._sag.is_unchecked(short_k, short_k > -_NEAR_K) and is_pushing
        is_sagging &= self._warming.is_below(_SAG_K, self._hottest_c, True)  # else it is the probe that sags
        is_flat_out = power is not None and power >= 95 and short_k > FAR_SHORT_K
        is_feeble = self._flat_out.is_below(_FLAT_OUT_GAIN_K, self._hottest_c, is_flat_out)
        return is_sagging or is_feeble or lingered_s >= 2 * OVEN_WINDOW_S

    def _is_too_hot(self, over_k: float, power: float | None) -> bool:
        if power is None:
            return self._climb.is_unchecked(over_k, over_k > 1)
        is_backing_off = over_k > -_NEAR_K and power < _HOLDING_PERCENT
        return self._surge.is_unchecked(over_k, is_backing_off) and over_k > _NEAR_K
