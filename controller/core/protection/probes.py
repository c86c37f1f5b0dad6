"""Chooses which of a heater's probes to believe."""

from collections.abc import Iterator, Mapping
from math import inf

from controller.core.alarms import Alarm
from controller.core.sensors import Sensors

_DISAGREE_K = 4.0  # two type K probes may each be 1 K out, and lag differently
_DISAGREE_S = 2.0
_PLAINLY_MOVED_K = 3.0
_PLAINLY_STILL_S = 8.0
_SUSPECT_S = 60.0
_LONG_STILL_S = 90.0
_NUDGE_K, _DOUBT_NUDGE_K = 0.6, 2.0
_COARSE_K = 0.15
_STEPS_SUSPECT, _STEPS_MOVED = 2, 4
_ALONE_MOVED_K, _HELD_K = 6.0, 0.5
_ANSWER_S = 20.0


class _Stillness:
    """How long a probe has read exactly the same, and how far a witness has moved meanwhile."""

    def __init__(self) -> None:
        self.still_s = self.doubted_s = self.witness_rose_k = 0.0
        self.resolution_k = inf
        self._value: float | None = None
        self._low = self._high = 0.0

    @property
    def witness_moved_k(self) -> float:
        return self._high - self._low

    def reset(self) -> None:
        self._value, self.still_s = None, 0.0

    def update(self, dt_s: float, value: float, witness: float) -> None:
        if value == self._value:
            self.still_s += dt_s
            self._low, self._high = min(self._low, witness), max(self._high, witness)
        else:
            if self._value is not None:
                self.resolution_k = min(self.resolution_k, abs(value - self._value))
            self.still_s = dt_s if self._value is None else 0.0  # a first reading is no sign of life
            self._value, self._low, self._high = value, witness, witness
        self.witness_rose_k = witness - self._low
        is_doubtful = self.still_s >= _LONG_STILL_S and self.witness_moved_k >= _STEPS_MOVED * self.resolution_k
        self.doubted_s = self.doubted_s + dt_s if is_doubtful else 0.0


class ProbePair:
    """A probe and its optional spare. Open, reversed and fallen-out probes all read low, so the hotter one wins."""

    def __init__(self, role: str, fitted: frozenset[str], patience_s: float) -> None:
        self._role = role
        self._patience_s = patience_s
        self._stillness = {name: _Stillness() for name in (role, f"{role}_spare") if name in fitted}
        self._failed: dict[str, str] = {}
        self._frozen_at: dict[str, float] = {}
        self._outcast_c: dict[str, float] = {}
        self._disagreed_s = 0.0
        self._in_use = 0
        self.value_c: float | None = None
        self.hottest_c = -inf
        self.changed_probe = False
        self._chosen = self._colder = ""

    @property
    def nudge_k(self) -> float:
        """In steady air a frozen probe looks perfect. Lowering the setpoint a little makes a live one show itself."""
        if self._disagreed_s:
            return _DOUBT_NUDGE_K
        for name, probe in self._stillness.items():
            if probe.still_s >= _SUSPECT_S and name not in self._failed:
                step_k = probe.resolution_k
                if not _COARSE_K < step_k < inf:
                    return _NUDGE_K
                if probe.witness_moved_k >= _STEPS_SUSPECT * step_k:  # it often stands still, so it needs a cause
                    return min(max(_NUDGE_K, 2 * step_k), _DOUBT_NUDGE_K)
        return 0.0

    @property
    def is_alone(self) -> bool:
        return self._in_use == 1 and self.value_c is not None

    def pardon(self) -> None:
        """A person has looked at the probes. One that still reads what it froze at stays out."""
        self._failed = {name: why for name, why in self._failed.items() if name in self._frozen_at}
        self._outcast_c.clear()

    def update(
        self, dt_s: float, sensors: Sensors, stirred: bool, expected_c: float | None, setpoint_c: float | None
    ) -> Iterator[Alarm]:
        """Probes are compared only in `stirred` air. `expected_c` is what the heater's power should be doing."""
        values, lost = sensors.values, sensors.lost
        if self._failed:
            self._hear_again(values, stirred)
        usable = {name: values[name] for name in self._stillness if name in values and name not in self._failed}
        if self._disagreed_s >= _DISAGREE_S and not self._failed and list(usable) == [self._colder]:
            self._failed[self._colder] = "read far below its partner"
        if len(usable) != self._in_use or not stirred:
            self._in_use, self._disagreed_s = len(usable), 0.0
            for stillness in self._stillness.values():
                stillness.reset()
        elif len(usable) == 2:
            self._compare(dt_s, usable)
        elif usable and expected_c is not None:
            self._watch_alone(dt_s, usable, expected_c, setpoint_c)

        trusted = {name: value for name, value in usable.items() if name not in self._failed}
        self.hottest_c = max(trusted.values(), default=-inf)
        chosen = next((name for name, value in trusted.items() if value >= self.hottest_c - _DISAGREE_K), "")
        self.value_c, self.changed_probe, self._chosen = trusted.get(chosen), chosen != self._chosen, chosen
        if self._failed or lost:
            out = {name: "gives no reading" for name in self._stillness if name in lost} | self._failed
            if out:
                code = "lost" if len(out) == len(self._stillness) else "probe-failed"
                yield Alarm(f"{self._role}-{code}", "; ".join(f"{name} {why}" for name, why in out.items()))

    def _hear_again(self, values: Mapping[str, float], stirred: bool) -> None:
        """A frozen probe is believed again once it moves, and one that read low once it rises well past its partner."""
        for name in [name for name in self._failed if name in values]:
            value_c, before_c = values[name], self._outcast_c.get(name, inf)
            self._outcast_c[name] = value_c
            if name in self._frozen_at:
                is_back = value_c != self._frozen_at[name]
            else:
                is_back = stirred and value_c > before_c and value_c > self.hottest_c + _DISAGREE_K > -inf
            if is_back:
                del self._failed[name], self._outcast_c[name]
                self._frozen_at.pop(name, None)

    def _compare(self, dt_s: float, usable: dict[str, float]) -> None:
        (colder, colder_c), (hotter, hotter_c) = sorted(usable.items(), key=lambda probe: probe[1])
        cold, hot = self._stillness[colder], self._stillness[hotter]
        cold.update(dt_s, colder_c, hotter_c)
        hot.update(dt_s, hotter_c, colder_c)
        apart_k, self._colder = hotter_c - colder_c, colder
        if self._disagreed_s >= _DISAGREE_S and apart_k <= _DISAGREE_K:
            self._chosen = ""  # if a frozen one has caught up, its jump is no trend of the air's
        self._disagreed_s = self._disagreed_s + dt_s if apart_k > _DISAGREE_K else 0.0
        if cold.doubted_s or (cold.still_s >= _PLAINLY_STILL_S and cold.witness_moved_k >= _PLAINLY_MOVED_K):
            self._freeze(colder, colder_c)
        elif hot.witness_rose_k >= _PLAINLY_MOVED_K and hot.still_s >= _DISAGREE_S:
            self._freeze(hotter, hotter_c)  # no fault makes a probe rise
        elif self._disagreed_s < _DISAGREE_S:
            # A partner that has just fallen out looks the same for a few seconds.
            if hot.doubted_s >= _ANSWER_S and hot.witness_moved_k < _PLAINLY_MOVED_K:
                self._freeze(hotter, hotter_c)
        elif hot.still_s < self._disagreed_s:
            self._failed[colder] = f"read {apart_k:.0f} K below {hotter}"
        elif self._disagreed_s >= 2 * self._patience_s:
            # A good probe in steady air stands still too while its partner fails, so it is nudged and given time.
            self._freeze(hotter, hotter_c)

    def _watch_alone(self, dt_s: float, usable: dict[str, float], expected_c: float, setpoint_c: float | None) -> None:
        ((name, value),) = usable.items()
        probe = self._stillness[name]
        probe.update(dt_s, value, expected_c)
        # The loop holds a sound probe still on its setpoint. There it asks for no more heat, so it can await the nudge.
        is_held = setpoint_c is not None and value >= setpoint_c - _HELD_K
        patience_s = self._patience_s + is_held * (_SUSPECT_S + _ANSWER_S)
        if probe.still_s >= patience_s and probe.witness_moved_k >= _ALONE_MOVED_K:
            self._freeze(name, value)
            self._failed[name] += ", or else the heater is dead"

    def _freeze(self, name: str, value_c: float) -> None:
        self._failed[name] = f"froze at {value_c:.1f} °C"
        self._frozen_at[name] = value_c
