"""The live loop: read, tick, write, record."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from controller.core.commands import Stop
from controller.core.signals import Outputs, Reading
from controller.core.snapshot import Snapshot
from controller.runtime.clock import Clock
from controller.runtime.session import Session
from drivers.station import Station

_FRESH_S = 1.0
LAST_WRITE_S = 3.0
_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT


def read(station: Station) -> dict[str, Reading]:
    return {role: Reading(*reading) for role, reading in station.readings().items()}


def write(station: Station, clock: Clock, time_s: float, outputs: Outputs) -> None:
    """A process that wakes from a stall must not renew a lease on a decision made before it."""
    if clock.now() - time_s <= _FRESH_S:
        station.write(outputs._asdict())


def run_loop(session: Session, station: Station, clock: Clock, until: Callable[[Snapshot], bool] | None = None) -> None:
    """Only this loop renews the contactors' leases, so however it ends, the heat does.

    It ends when the run is at rest, or else when `until` says so, which sees every tick and must not block.
    """

    def drive(outputs: Outputs) -> None:
        write(station, clock, time_s, outputs)

    is_over = session.is_over
    while not is_over:
        time_s = clock.next_tick(station)
        session.step(time_s, read(station), drive)
        is_over = until(session.latest) if until and session.latest else session.is_over
    station.wait(LAST_WRITE_S)


@contextmanager
def stop_on_signals(send: Callable[[Stop], None]) -> Iterator[None]:
    """A signal stops the heat and lets the fan run on. A second Ctrl-C leaves at once, with the fan still running."""
    stopping = False

    def handle(number: int, _frame: object) -> None:
        nonlocal stopping
        if stopping and number == signal.SIGINT:
            raise KeyboardInterrupt
        stopping = True
        send(Stop(signal.Signals(number).name))

    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in _SIGNALS if is_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
