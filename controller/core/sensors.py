"""Turns readings into values that can be acted on, and says which roles have fallen silent."""

from collections.abc import Iterable, Mapping

from controller.core.signals import GOOD, INPUT_ROLES, OUTPUT_ROLES, Reading

# One lost or late frame costs two ticks. Outputs are confirmed less often than inputs are read.
MAX_INPUT_AGE_S = 3.5
MAX_OUTPUT_AGE_S = 5.5
_SAME_SAMPLE_S = 0.4
_POSSIBLE = {
    "C": (-40.0, 600.0),
    "%": (-10.0, 110.0),
    "m/s": (-1.0, 60.0),
    "": (0.0, 1.0),
    "Pa": (-1e3, 1e5),
    "g": (-1e6, 1e7),
    "W": (-1e3, 1e7),
}


class _Channel:
    __slots__ = ("heard_s", "high", "low", "max_age_s", "role", "samples", "value")

    def __init__(self, role: str, now_s: float) -> None:
        self.role = role
        self.low, self.high = _POSSIBLE[INPUT_ROLES[role] if role in INPUT_ROLES else OUTPUT_ROLES[role]]
        self.max_age_s = MAX_INPUT_AGE_S if role in INPUT_ROLES else MAX_OUTPUT_AGE_S
        self.heard_s = now_s - 1
        self.samples: list[float] = []
        self.value: float | None = None


class Sensors:
    """Each value is the median of its last three samples, so that no single sample can trip or prove anything."""

    def __init__(self, roles: Iterable[str], now_s: float) -> None:
        self._channels = [_Channel(role, now_s) for role in sorted(roles)]
        self.values: dict[str, float] = {}
        self.lost: list[str] = []

    def update(self, now_s: float, readings: Mapping[str, Reading]) -> None:
        self.values, self.lost = {}, []
        for channel in self._channels:
            reading = readings.get(channel.role)
            if reading is not None and reading.quality == GOOD:
                self._take(channel, reading.value, now_s - max(reading.age_s, 0.0))
            if now_s - channel.heard_s > channel.max_age_s:
                channel.samples, channel.value = [], None
                self.lost.append(channel.role)
            elif channel.value is not None:
                self.values[channel.role] = channel.value

    def silent_s(self, now_s: float) -> float:
        """How long it is since anything at all was heard."""
        return now_s - max(channel.heard_s for channel in self._channels)

    @staticmethod
    def _take(channel: _Channel, value: float | None, measured_s: float) -> None:
        if not measured_s >= channel.heard_s + _SAME_SAMPLE_S:
            return
        if value is None:
            if channel.role.endswith("_setpoint"):  # a stopped panel controller has none
                channel.heard_s = measured_s
        elif channel.low <= value <= channel.high:
            channel.heard_s = measured_s
            channel.samples = [*channel.samples[-2:], value]
            if len(channel.samples) == 3:
                channel.value = sorted(channel.samples)[1]
