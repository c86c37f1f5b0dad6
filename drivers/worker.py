"""The thread that owns one bus. It sends only what the loop has just asked for, the most urgent first."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from drivers.catalog import connect
from drivers.driver import Driver, Sample
from drivers.errors import ExchangeError, RefusedError
from drivers.wiring import Binding, Wiring

# With a lease of 2.5 s, heat is off within 3 s of the tick that asked for it, and outlasts one lost frame.
STALE_S = 0.4
EXPIRED_S = 3.0
_TICK_S = 1.0 + 1e-6
_DEAD_AFTER = 3  # failures in a row
_RETRY_S = 2.0


class Order(NamedTuple):
    binding: Binding
    value: float | None  # in the channel's unit
    is_off: bool
    asked_at: float

    @property
    def rank(self) -> int:
        if self.binding.heat and self.is_off:
            return 0 if self.binding.leased else 1
        return 2 if self.binding.leased else 3 if self.binding.heat else 4


@dataclass
class Peer:
    """One device, as its bus knows it."""

    driver: Driver
    samples: dict[str, tuple[Sample, float]] = field(default_factory=dict)  # each with the time it was asked for
    answered: int = 0
    failed: int = 0
    failed_in_a_row: int = 0
    error: ExchangeError | None = None
    error_at: float = -inf
    scanned_at: float = -inf
    held: dict[str, Order] = field(default_factory=dict)  # the leases that were last asked to be on

    @property
    def is_dead(self) -> bool:
        return self.failed_in_a_row >= _DEAD_AFTER

    def is_left_to_expire(self, now: float) -> bool:
        """Any request may feed a watchdog, so a device hears nothing while an unrenewed lease runs out."""
        return any(
            order.binding.channel.watchdog and _TICK_S < now - order.asked_at < EXPIRED_S
            for order in self.held.values()
        )


class _Scan(NamedTuple):
    steps: Iterator[Mapping[str, Sample]]
    asked_at: float


class BusWorker:
    def __init__(self, wiring: Wiring, bus: str, clock: Callable[[], float]) -> None:
        self.port, drivers = connect(wiring, bus, clock)
        self.peers = {name: Peer(driver) for name, driver in drivers.items()}
        self._clock = clock
        self._changed = threading.Condition()
        self._orders: dict[tuple[str, str], Order] = {}
        self._scans: dict[str, _Scan] = {}
        self._busy = self._stopping = False
        self._thread = threading.Thread(target=self._run, name=f"bus {bus}", daemon=True)

    def start(self) -> None:
        self.port.open()
        self._thread.start()

    def write(self, orders: list[Order]) -> None:
        with self._changed:
            for order in [] if self._stopping else orders:
                device, channel = order.binding.device, order.binding.channel.name
                self._orders[device, channel] = order
                if order.binding.leased and order.is_off:
                    self.peers[device].held.pop(channel, None)
                elif order.binding.leased:
                    self.peers[device].held[channel] = order
            self._changed.notify_all()

    def scan(self) -> None:
        """Queue every live device, and behind them the one dead device that has waited longest."""
        with self._changed:
            now = self._clock()
            names = sorted(self.peers, key=lambda name: self.peers[name].failed_in_a_row)
            due = [name for name in names if self.peers[name].is_dead and now - self.peers[name].scanned_at >= _RETRY_S]
            due.sort(key=lambda name: self.peers[name].scanned_at)
            self._queue([name for name in names if not self.peers[name].is_dead] + due[:1])
            self._changed.notify_all()

    def wait(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not (self._busy or self._orders or self._scans), timeout_s)

    def finish(self, last_orders: list[Order]) -> None:
        """Drop all other work, send these, and let go of the port."""
        with self._changed:
            self._orders.clear()
            self._scans.clear()
            self.write(last_orders)
            self._stopping = True

    def join(self, timeout_s: float) -> None:
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    def _queue(self, names: list[str]) -> None:
        for name in names:
            if name not in self._scans and not self._stopping:
                self.peers[name].scanned_at = now = self._clock()
                self._scans[name] = _Scan(self.peers[name].driver.scan(), now)

    def _run(self) -> None:
        while job := self._next_job():
            name, work = job
            peer = self.peers[name]
            self.port.give_way = self._has_live_orders if peer.is_dead else None
            try:
                if isinstance(work, _Scan):
                    self._advance(name, work)
                else:
                    self._send(name, work)
            except Exception as error:  # a fault in one driver must not silence the whole bus
                self._failed(name, error, work)
        self.port.close()

    def _next_job(self) -> tuple[str, Order | _Scan] | None:
        with self._changed:
            self._busy = False
            while not (self._orders or self._scans):
                self._changed.notify_all()
                if self._stopping:
                    return None
                self._changed.wait()
            self._busy = True
            if self._orders:
                key = min(self._orders, key=lambda key: (self.peers[key[0]].is_dead, self._orders[key].rank))
                return key[0], self._orders.pop(key)
            return next(iter(self._scans.items()))

    def _has_live_orders(self) -> bool:
        with self._changed:
            return any(not self.peers[device].is_dead for device, _ in self._orders)

    def _send(self, name: str, order: Order) -> None:
        self.port.open()  # before the order's age is judged, since connecting can take a while
        peer, binding, now = self.peers[name], order.binding, self._clock()
        if not (binding.heat and order.is_off):
            with self._changed:
                if peer.is_left_to_expire(now) or (peer.is_dead and not binding.leased):
                    return
            if now - order.asked_at > (STALE_S if binding.leased else _TICK_S):
                return
        if self._stopping:
            peer.driver.forget()  # the last "off" is sent whatever we believe
        confirmed = peer.driver.write(binding, order.value, order.asked_at + STALE_S)
        if confirmed is not None:
            self._answered(name, confirmed, now)

    def _advance(self, name: str, scan: _Scan) -> None:
        peer, now = self.peers[name], self._clock()
        with self._changed:
            must_be_quiet = peer.is_left_to_expire(now)
        samples = None if must_be_quiet else next(scan.steps, None)
        if samples is None:
            with self._changed:
                self._scans.pop(name, None)
            return
        self._answered(name, samples, scan.asked_at)
        with self._changed:
            # A lease that ought to have run out, and has not: the reading shows it, and we do the device's job.
            overdue = [order for order in peer.held.values() if now - order.asked_at >= EXPIRED_S]
            if stuck := [order for order in overdue if samples.get(order.binding.channel.name)]:
                self.write([Order(order.binding, 0.0, True, now) for order in stuck])

    def _answered(self, name: str, samples: Mapping[str, Sample], asked_at: float) -> None:
        with self._changed:
            peer = self.peers[name]
            was_dead = peer.is_dead
            peer.answered += 1
            peer.failed_in_a_row = 0
            peer.samples.update((channel, (sample, asked_at)) for channel, sample in samples.items())
            if was_dead:  # if the whole bus was down, the others are back too
                self._queue([other for other in self.peers if self.peers[other].is_dead])

    def _failed(self, name: str, error: Exception, work: Order | _Scan) -> None:
        with self._changed:
            peer = self.peers[name]
            peer.error = error if isinstance(error, ExchangeError) else ExchangeError("driver fault", repr(error))
            peer.error_at = self._clock()
            peer.failed += 1
            if isinstance(work, _Scan):
                self._scans.pop(name, None)
            if isinstance(error, RefusedError):
                peer.failed_in_a_row = 0
                if isinstance(work, Order) and not work.is_off and error.quality != "refused":
                    peer.samples[work.binding.channel.name] = (error.quality, peer.error_at)
                return
            peer.failed_in_a_row += 1
            peer.driver.forget()
            if peer.is_dead and not self._stopping:  # one timeout a tick is all that it may cost
                self._orders = {key: order for key, order in self._orders.items() if key[0] != name}
