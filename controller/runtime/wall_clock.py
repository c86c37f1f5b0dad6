"""Whether the wall clock can be believed across an outage. A Pi has no clock battery, so often it cannot."""

import ctypes
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

from controller.runtime.clock import steady_s

_TIME_ERROR = 5  # adjtimex(2): not synchronised
_TIMEX_BYTES = 512  # more than any struct timex; all zero, it only reads


class ClockState(NamedTuple):
    boot: str
    is_set: bool  # by the network
    booted_unix_s: float = 0.0  # it moves whenever the clock is stepped

    def can_time_since(self, then: "ClockState") -> bool:
        """
        >>> ClockState("b", True).can_time_since(ClockState("a", True))
        True
        >>> ClockState("a", False, 5000).can_time_since(ClockState("a", False, 1000))  # someone has set it since
        False
        """
        return (self.is_set and then.is_set) or (bool(self.boot) and self == then)


def clock_state() -> ClockState:
    adjtimex = getattr(_libc(), "adjtimex", None)
    is_set = bool(adjtimex and 0 <= adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR)
    return ClockState(_boot(), is_set, round(time.time() - steady_s(), -1))


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


@cache
def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
