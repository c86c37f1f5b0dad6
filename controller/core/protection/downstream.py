"""The bed and exhaust probes as witnesses of the inlet's: air does not warm on its way through the column."""

from collections import deque
from collections.abc import Iterator, Mapping
from math import inf

from controller.core.alarms import Alarm
from controller.core.protection.trends import Progress
from controller.core.signals import Demand

_GRAIN_STAYS_WARM_S = {"fluidized": 600.0, "fixed": 7200.0}
_APART_K, _APART_S = 3.5, 150.0  # more than two probes differ by, and for longer than grain stays as warm


class Downstream:
    def __init__(self, bed: str) -> None:
        self._bed = bed
        self._aired_s = 0.0
        self._setpoints: deque[tuple[float, float]] = deque()
        self._apart, self._warm = Progress(), Progress()

    def recent_setpoint_c(self, aired_s: float, wanted: Demand) -> float:
        """Grain from a hotter pass, or from the oven, warms these probes until air has cooled it. Call it each tick."""
        self._aired_s += aired_s
        recent, now_s = self._setpoints, self._aired_s
        newest = max(wanted.air_c or -inf, wanted.oven_c or -inf)
        while recent and recent[-1][1] <= newest:
            recent.pop()
        recent.append((now_s, newest))
        while recent[0][0] < now_s - _GRAIN_STAYS_WARM_S[self._bed]:
            recent.popleft()
        return recent[0][1]

    def check_limit(self, values: Mapping[str, float], ceiling_c: float) -> Iterator[Alarm]:
        for role in "bed", "exhaust":
            if values.get(role, -inf) > ceiling_c:
                yield Alarm("inlet-over-temperature", f"the {role} probe reads {values[role]:.1f} °C")

    def check_lone_probe(
        self, dt_s: float, values: Mapping[str, float], inlet_c: float, is_wanted: bool
    ) -> Iterator[Alarm]:
        """Hot grain closes the gap, or at least cools. A fixed bed takes too long to do either."""
        above_c = min(values.get("bed", -inf), values.get("exhaust", -inf))
        gap_k = above_c - inlet_c
        counts = is_wanted and gap_k > _APART_K and self._bed != "fixed"
        if min(self._apart.stalled_s(dt_s, gap_k, counts), self._warm.stalled_s(dt_s, above_c, counts)) >= _APART_S:
            yield Alarm("inlet-lost", f"it reads {gap_k:.0f} K below both the bed and the exhaust")
