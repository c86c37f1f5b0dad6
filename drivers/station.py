"""All the devices of a rig, by role. Only opening, `wait` and closing block."""

import math
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

from drivers.driver import GOOD, Sample
from drivers.errors import ExchangeError, WiringError
from drivers.its90 import type_k_c
from drivers.wiring import Binding, Wiring, interpolate
from drivers.worker import BusWorker, Order

_CLOSE_S = 3.0
_RECENT_S = 2.5
# A transmitter has failed below 3.6 mA and above 21 mA (NAMUR NE 43). Other signals get the same share of their span.
_SIGNAL_FLOOR, _SIGNAL_CEILING = -0.025, 1.0625
# Halfway between a right scale and one that halves the reading. Near 0 °C the two cannot be told apart.
_WITNESS_SHARE, _WITNESS_MIN_C = 0.75, 10.0


class Reading(NamedTuple):
    value: float | None  # None with quality "good" is a panel controller that is stopped
    quality: str
    age_s: float


class Health(NamedTuple):
    ok: bool
    answered: int
    failed: int
    last_error: str | None


class Station:
    def __init__(self, wiring: Wiring, clock: Callable[[], float] = time.monotonic) -> None:
        self.wiring, self._clock = wiring, clock
        workers = {bus: BusWorker(wiring, bus, clock) for bus in wiring.buses}
        self._workers = {bus: worker for bus, worker in workers.items() if worker.peers}
        self._peers = {name: peer for worker in self._workers.values() for name, peer in worker.peers.items()}
        self._running: list[str] = []
        self._doubted: dict[tuple[str, str], list[str]] = {}
        for role, binding in wiring.bindings.items():
            if binding.witness:
                self._doubted.setdefault((binding.device, binding.witness), []).append(role)
        self._opened_at = clock()

    def __enter__(self) -> Self:
        for bus, worker in self._workers.items():
            try:
                worker.start()
            except ExchangeError as error:
                self._finish({})
                raise WiringError(f"bus.{bus}: {error}") from None
            self._running.append(bus)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, values: Mapping[str, float | bool | None]) -> None:
        """Ask for this tick's outputs, and renew each lease once. Roles that are not wired are ignored.

        Leases go first and then heaters, each in the order given.
        """
        for bus, orders in self._orders(values).items():
            self._workers[bus].write(orders)

    def scan(self, writes_due_at: float = math.inf) -> None:
        """Start reading every input, and every output back, once.

        Given the time of the next `write`, a bus that carries heat is kept free for it, and finishes its scan after.
        """
        for worker in self._workers.values():
            worker.scan(writes_due_at)

    @property
    def quiet_s(self) -> float:
        """For how long before the writes a scan may have to stand still."""
        return max((worker.quiet_s for worker in self._workers.values()), default=0.0)

    def wait(self, timeout_s: float) -> bool:
        """Whether all buses fell idle in time."""
        deadline = time.monotonic() + timeout_s
        return all(worker.wait(max(deadline - time.monotonic(), 0)) for worker in self._workers.values())

    def readings(self) -> dict[str, Reading]:
        """The latest word on each role. A missed exchange leaves the last one in place, growing older."""
        readings = {}
        for role, binding in self.wiring.bindings.items():
            sample, taken_at = self._value(binding)
            age_s = max(self._clock() - taken_at, 0.0)
            if isinstance(sample, str):
                readings[role] = Reading(None, sample, age_s)
            else:  # rounded, so that 544 tenths is 54.4 and not 54.400000000000006
                readings[role] = Reading(None if sample is None else round(sample, 6), GOOD, age_s)
        return self._witness(readings)

    def health(self) -> dict[str, Health]:
        now = self._clock()
        return {
            name: Health(
                ok=peer.answered > 0 and peer.failed_in_a_row == 0 and now - peer.error_at > _RECENT_S,
                answered=peer.answered,
                failed=peer.failed,
                last_error=str(peer.error) if peer.error else None,
            )
            for name, peer in self._peers.items()
        }

    def close(self) -> None:
        """Switch all heat off as far as the devices answer, leave the rest as it is, and release the ports."""
        self._finish(self._orders({role: None for role, binding in self.wiring.bindings.items() if binding.heat}))

    def _finish(self, last_orders: Mapping[str, list[Order]]) -> None:
        running, self._running = self._running, []
        for bus in running:
            self._workers[bus].finish(last_orders.get(bus, []))
        for bus in running:
            self._workers[bus].join(_CLOSE_S)

    def _orders(self, values: Mapping[str, float | bool | None]) -> dict[str, list[Order]]:
        orders: dict[str, list[Order]] = {}
        now = self._clock()
        for role, value in values.items():
            binding = self.wiring.bindings.get(role)
            if binding and binding.channel.output:
                bus = self.wiring.devices[binding.device].bus
                orders.setdefault(bus, []).append(Order(binding, *_demand(binding, value), now))
        return orders

    def _value(self, binding: Binding) -> tuple[Sample, float]:
        peer = self._peers[binding.device]
        nothing_yet = (peer.error.quality if peer.error else "not read", self._opened_at)
        sample, taken_at = peer.samples.get(binding.channel.name, nothing_yet)
        if sample is None or isinstance(sample, str):
            return sample, taken_at
        if binding.cold_junction:
            junction_c, junction_at = self._value(binding.cold_junction)
            if junction_c is None or isinstance(junction_c, str):
                return "no cold junction", junction_at
            hot_c = type_k_c(sample, junction_c)
            return "out of range" if hot_c is None else binding.calibrated(hot_c), min(taken_at, junction_at)
        return _convert(binding, sample), taken_at

    def _witness(self, readings: dict[str, Reading]) -> dict[str, Reading]:
        """Withhold a device's temperatures, if its scale may halve them, until all have come up to the room's."""
        for (device, witness), roles in list(self._doubted.items()):
            values = {role: value for role in roles if (value := readings[role].value) is not None}
            room_c = readings[witness].value
            if values and room_c is not None and min(values.values()) >= _WITNESS_SHARE * max(room_c, _WITNESS_MIN_C):
                self._doubted.pop((device, witness), None)
            else:
                readings |= {role: Reading(None, "wrong scale", readings[role].age_s) for role in values}
        return readings


def _demand(binding: Binding, value: float | None) -> tuple[float | None, bool]:
    """A role's value in its channel's unit, and whether that is "off". Anything that is not a number is off."""
    if value is not None and not math.isfinite(value):
        value = None
    if binding.channel.unit == "C":
        return value, value is None
    if binding.channel.unit == "":
        on = (value or 0) >= (50 if binding.switched else 1)
        return float(on), not on
    percent = min(max(value or 0.0, 0.0), 100.0)
    return binding.to_signal(percent), percent == 0


def _convert(binding: Binding, value: float) -> Sample:
    if binding.channel.unit == "":
        return float(bool(value) != binding.invert) * (100 if binding.switched else 1)
    if binding.channel.output:
        return min(max(binding.from_signal(value), 0.0), 100.0) if binding.signal else value
    if binding.signal:
        share = interpolate(value, binding.signal, (0, 1))
        if share < _SIGNAL_FLOOR:
            return "open" if binding.signal[0] > 0 else "under range"
        if share > _SIGNAL_CEILING:
            return "over range"
    return binding.calibrated(binding.from_signal(value))
