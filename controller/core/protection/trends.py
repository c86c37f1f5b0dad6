"""Ways to tell a fault from a disturbance, by how an error changes."""

from collections import deque
from math import nan

_PROGRESS_K = 2.0
_THIRD_S = 70
_OUTPUT_LAG_S = 8.0
_LEAST_CREEP_PERCENT = 6.0


class Progress:
    """Times how long an error has gone without shrinking by a share of itself."""

    def __init__(self, share: float = 0.15) -> None:
        self._share = share
        self._worst_k = 0.0
        self._stalled_s = 0.0

    def stalled_s(self, dt_s: float, error_k: float, counts: bool, enough_k: float = _PROGRESS_K) -> float:
        if not counts or error_k <= self._worst_k - min(self._share * self._worst_k, enough_k):
            self._worst_k, self._stalled_s = error_k, 0.0
        else:
            self._worst_k, self._stalled_s = max(self._worst_k, error_k), self._stalled_s + dt_s
        return self._stalled_s


class Gain:
    """How far a temperature has risen over a whole window in which it should."""

    def __init__(self, window_s: float) -> None:
        self._recent: deque[float] = deque(maxlen=round(window_s) + 1)

    def is_below(self, least_k: float, measured_c: float, counts: bool) -> bool:
        if not counts:
            self._recent.clear()
        self._recent.append(measured_c)
        return len(self._recent) == self._recent.maxlen and measured_c - self._recent[0] < least_k


class Growth:
    """Stored heat, or a cold load, moves a temperature ever more slowly. A fault does not slow down."""

    def __init__(self, window_s: float, least_k: float) -> None:
        self._recent: deque[float] = deque(maxlen=round(window_s) + 1)
        self._least_k = least_k

    @property
    def is_under_way(self) -> bool:
        """Whether the error has lately begun to grow as a fault's would."""
        recent = self._recent
        if len(recent) != recent.maxlen:
            return False
        middle_k = recent[len(recent) // 2]
        return min(recent[-1], recent[-1] - middle_k) >= max(self._least_k / 2, middle_k - recent[0])

    def is_unchecked(self, error_k: float, counts: bool) -> bool:
        recent = self._recent
        if not counts:
            recent.clear()
        recent.append(error_k)
        if len(recent) != recent.maxlen:
            return False
        middle_k = recent[len(recent) // 2]
        earlier_k, later_k = middle_k - recent[0], error_k - middle_k
        # A sudden jump is something else, such as an open door.
        return earlier_k > 0 and max(0.9 * earlier_k, self._least_k) <= later_k <= 3 * earlier_k + self._least_k


class Creep:
    """A panel controller's output levels off once it has met a new load. With a dead heater it climbs on and on."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=3 * _THIRD_S + 1)
        self._smooth: float | None = None

    def is_unchecked(self, percent: float | None) -> bool:
        """Pass None while the setpoint is nudged: such a sample says nothing."""
        recent, smooth = self._recent, self._smooth
        self._smooth = percent if percent is None or smooth is None else smooth + (percent - smooth) / _OUTPUT_LAG_S
        recent.append(nan if self._smooth is None or smooth is None else self._smooth)
        if len(recent) != recent.maxlen or not recent[-1] - recent[0] >= _LEAST_CREEP_PERCENT:
            return False
        first, middle, last = (recent[at + _THIRD_S] - recent[at] for at in range(0, 3 * _THIRD_S, _THIRD_S))
        return first >= 0.4 * middle > 0 and 0.9 * middle <= last <= 2 * middle
