"""What the bus thread asks of every kind of device."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from drivers.errors import RefusedError
from drivers.profile import Channel
from drivers.wiring import Binding

GOOD = "good"
LEASE_S = 2.5
SETTINGS_EVERY_S = 10.0  # how often a device's own set-up is read again

Sample = float | str | None
"""A value in the channel's unit, a word for what is wrong, or None from a controller that is stopped."""


class Driver(Protocol):
    def scan(self) -> Iterator[Mapping[str, Sample]]:
        """Read every channel in use, and yield them by name, once. Between exchanges it yields {}, to let writes by."""

    def write(self, binding: Binding, value: float | None, deadline: float) -> Mapping[str, Sample] | None:
        """Bring one output to `value`. Returns None if nothing was sent, else what only the write can confirm.

        After `deadline`, by the station's clock, heat must no longer be switched on.
        """

    def forget(self) -> None:
        """The device may have been off: assume nothing of its state."""

    def worst_tick(self) -> list[int]:
        """The bytes on the wire, both ways, of each exchange in its busiest tick."""


class ReadOnly:
    """A driver without outputs."""

    def write(self, binding: Binding, value: float | None, deadline: float) -> None:
        raise RefusedError("refused", "this device has no outputs.")

    def forget(self) -> None:
        pass


def within_limits(channel: Channel, value: Sample) -> Sample:
    if value is None or isinstance(value, str):
        return value
    if channel.limits and not channel.limits[0] <= value <= channel.limits[1]:
        return "under range" if value < channel.limits[0] else "over range"
    return value
