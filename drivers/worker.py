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
_TWO_SCANS_S = 2.5
_MAX_QUIET_S = 0.4  # a longer timeout must not take the whole tick from the scan


class Order(NamedTuple):
    binding: Binding
    value: float | None  # in the channel's unit
    is_off: bool
    asked_at: float

    @property
    def rank(self) -> int:
        """Leases go first, so that no dead heater or panel can hold up a contactor."""
        return 2 if not self.binding.leased else 0 if self.is_off else 1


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
    queued_at: float = -inf  # its last scan
    read_at: float = -inf  # its last scan that came to an end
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


_Job = tuple[str, Order | _Scan]


def _is_heat(work: Order | _Scan) -> bool:
    return isinstance(work, Order) and work.binding.heat


def _urgency(peer: Peer, work: Order | _Scan, now: float) -> tuple[float, ...]:
    """The lowest goes first: heat, other outputs, reads, and last the dead devices, which take turns."""
    has_missed = peer.failed_in_a_row > 0
    if peer.is_dead:
        return 3, peer.error_at, work.rank if isinstance(work, Order) else inf
    if isinstance(work, Order):
        return 0 if work.binding.heat else 1, has_missed, work.rank
    # The oldest readings first, so that one lost frame and a full tick never cost the same device two scans running.
    return 2, has_missed and now - peer.read_at > _TWO_SCANS_S, peer.read_at, has_missed


class BusWorker:
    def __init__(self, wiring: Wiring, bus: str, clock: Callable[[], float]) -> None:
        self.port, drivers = connect(wiring, bus, clock)
        self.peers = {name: Peer(driver) for name, driver in drivers.items()}
        self.quiet_s = 0.0  # before writes that are due, no exchange is begun for as long as a silent device would take
        if any(binding.heat for name in drivers for binding in wiring.bindings_on(name)):
            longest = max(size for driver in drivers.values() for size in driver.worst_tick())
            line = wiring.buses[bus]
            self.quiet_s = min(wiring.gap_s(bus) + longest * line.byte_s + line.timeout_s, _MAX_QUIET_S)
        self._writes_due_at = inf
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
            self._writes_due_at = inf
            self._queue_orders(orders)
            self._changed.notify_all()

    def scan(self, writes_due_at: float) -> None:
        """Queue every live device, and the one dead device that has waited longest."""
        with self._changed:
            now = self._clock()
            self._writes_due_at = writes_due_at if self.quiet_s else inf
            due = [name for name, peer in self.peers.items() if peer.is_dead and now - peer.queued_at >= _RETRY_S]
            due.sort(key=lambda name: self.peers[name].queued_at)
            self._queue_scans([name for name, peer in self.peers.items() if not peer.is_dead] + due[:1])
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

    def _queue_orders(self, orders: list[Order]) -> None:
        for order in [] if self._stopping else orders:
            device, channel = order.binding.device, order.binding.channel.name
            self._orders.pop((device, channel), None)  # equals go in the order in which they were last asked for
            self._orders[device, channel] = order
            if order.binding.leased and order.is_off:
                self.peers[device].held.pop(channel, None)
            elif order.binding.leased:
                self.peers[device].held[channel] = order

    def _queue_scans(self, names: list[str]) -> None:
        for name in names:
            if name not in self._scans and not self._stopping:
                self.peers[name].queued_at = now = self._clock()
                self._scans[name] = _Scan(self.peers[name].driver.scan(), now)

    def _run(self) -> None:
        while job := self._next_job():
            self._do(*job)
        self.port.close()

    def _next_job(self) -> _Job | None:
        with self._changed:
            self._busy = False
            while not (job := self._take()):
                self._changed.notify_all()
                if self._stopping:
                    return None
                self._changed.wait(STALE_S if self._orders or self._scans else None)  # the writes may never come
            self._busy = True
            return job

    def _take(self) -> _Job | None:
        """The most urgent work that may begin now. A scan stays queued until its last exchange."""
        now = self._clock()
        jobs: list[_Job] = [(name, order) for (name, _), order in self._orders.items()]
        if -STALE_S < self._writes_due_at - now < self.quiet_s:
            jobs = [(name, order) for name, order in jobs if _is_heat(order) and not self.peers[name].failed_in_a_row]
        else:
            jobs += self._scans.items()
        if not jobs:
            return None
        name, work = min(jobs, key=lambda job: _urgency(self.peers[job[0]], job[1], now))
        if isinstance(work, Order):
            del self._orders[name, work.binding.channel.name]
        return name, work

    def _do(self, name: str, work: Order | _Scan) -> None:
        try:
            if isinstance(work, _Scan):
                self._advance(name, work)
            else:
                self._send(name, work)
        except Exception as error:  # a fault in one driver must not silence the whole bus
            self._failed(name, error, work)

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
        if samples is not None:
            self._answered(name, samples, scan.asked_at)
            self._end_overdue_leases(peer, samples, now)
        if samples != {}:  # it is over, and must not wait in the queue for a turn that sends nothing
            with self._changed:
                peer.read_at = scan.asked_at
                self._scans.pop(name, None)
        if samples:
            next(scan.steps, None)  # raises what the device refused, or warned of

    def _end_overdue_leases(self, peer: Peer, samples: Mapping[str, Sample], now: float) -> None:
        """A lease that ought to have run out, and has not: the reading shows it, and we do the device's job."""
        with self._changed:
            overdue = [order for order in peer.held.values() if now - order.asked_at >= EXPIRED_S]
            stuck = [order for order in overdue if samples.get(order.binding.channel.name)]
            self._queue_orders([Order(order.binding, 0.0, True, now) for order in stuck])

    def _answered(self, name: str, samples: Mapping[str, Sample], asked_at: float) -> None:
        with self._changed:
            peer = self.peers[name]
            was_dead = peer.is_dead
            peer.answered += 1
            peer.failed_in_a_row = 0
            peer.samples.update((channel, (sample, asked_at)) for channel, sample in samples.items())
            if was_dead:  # if the whole bus was down, the others are back too
                self._queue_scans([other for other in self.peers if self.peers[other].is_dead])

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
