"""A fast fan is a heater too, and no contactor cuts it. So it is slowed while it alone makes the air too hot."""

from collections.abc import Iterator
from math import inf

from controller.core.alarms import Alarm

_MOST_K = 11.0  # above both the last setpoint and the room
_STORED_HEAT_S = 20.0  # the elements can still warm the air for so long
_SLOWER_PER_K_S, _FASTER_PER_S = 0.006, 0.003
_LEAST_SHARE, _WORTH_TELLING = 0.5, 0.95
_PROBE_STEP_K = 1.0


class FanHeat:
    def __init__(self) -> None:
        self.share = 1.0  # of the velocity asked for
        self._unheated_s = 0.0
        self._coolest_c, self._setpoint_c = inf, -inf
        self._is_slowed = False

    def update(self, dt_s: float, unheated_c: float | None, wanted_c: float | None, room_c: float) -> Iterator[Alarm]:
        """`unheated_c` is the inlet's temperature while air moves and the contactor is open."""
        over_k, self._setpoint_c = -inf, wanted_c or self._setpoint_c
        self._unheated_s = 0.0 if unheated_c is None else self._unheated_s + dt_s
        if unheated_c is None or self._unheated_s < _STORED_HEAT_S:
            self._coolest_c = inf
        else:
            # Air that is still cooling from a hotter stage needs all of its speed.
            self._coolest_c = min(self._coolest_c, unheated_c)
            over_k = unheated_c - max(max(self._setpoint_c, room_c) + _MOST_K, self._coolest_c + _PROBE_STEP_K)
        change = min(-_SLOWER_PER_K_S * over_k, _FASTER_PER_S)
        self.share = min(max(self.share + dt_s * change, _LEAST_SHARE), 1.0)
        self._is_slowed = self.share < (1.0 if self._is_slowed else _WORTH_TELLING)
        if self._is_slowed:
            yield Alarm("fan-slowed")
