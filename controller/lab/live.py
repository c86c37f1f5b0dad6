"""Takes hold of a rig, real or emulated, and runs batches on it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from controller.core.commands import Command, Confirm
from controller.core.snapshot import Snapshot
from controller.core.tick import Controller
from controller.errors import InputError
from controller.lab.plant_link import PlantLink
from controller.runtime.batch import Batch
from controller.runtime.clock import Clock, RealClock
from controller.runtime.lock import own
from controller.runtime.loop import run_loop
from controller.runtime.mirroring import mirroring
from controller.runtime.resume import Interrupted
from controller.runtime.rig import Rig
from controller.runtime.session import Session
from drivers.errors import WiringError
from drivers.station import Station


def confirm_everything(controller: Controller) -> list[Command]:
    prompt = controller.sequencer.prompt
    return [Confirm(prompt)] if prompt else []


@dataclass
class LiveRig:
    rig: Rig
    link: PlantLink | None  # only an emulated rig has one

    @contextmanager
    def connect(self, first_tick_s: float = 0.0) -> Iterator[tuple[Station, Clock]]:
        """Open the buses. Leaving, however it happens, switches all heat off and leaves the fan as it is."""
        with self._open(first_tick_s) as (station, start_clock):
            yield station, start_clock()

    @contextmanager
    def _open(self, first_tick_s: float) -> Iterator[tuple[Station, Callable[[], Clock]]]:
        """The clock is started apart, so that a slow first plan or disk does not pass for a stalled loop."""
        clock: Clock | None = None

        def start_clock() -> Clock:
            nonlocal clock
            scan_s = max(self.rig.wiring.scan_time_s().values())
            if self.link:
                self.link.start_at(first_tick_s)
            clock = self.link if self.link and not self.link.is_real_time else RealClock(scan_s, first_tick_s)
            return clock

        def now() -> float:
            return clock.now() if clock else first_tick_s - 1

        with ExitStack() as stack:
            try:
                station = stack.enter_context(Station(self.rig.wiring, now))
            except WiringError as error:
                raise WiringError(f"{self.rig.source}: {error}") from None
            yield station, start_clock

    @contextmanager
    def begin(self, batch: Batch, confirm: bool) -> Iterator["LiveRun"]:
        """`confirm` answers every prompt at once. On an emulated rig its operator also does what they ask."""
        self.rig.check_may_heat()
        facts = {"simulation": {"seed": self.link.seed, "wires": True}} if self.link else {}
        if self.link:
            self.link.fill(batch.setup)
        with (
            self._open(0.0) as (station, start_clock),
            Session.begin(batch, facts) as session,
            mirroring(self.rig, session),
        ):
            yield self._attend(session, station, start_clock(), confirm)

    @contextmanager
    def resume(self, run: Interrupted, outage_s: float, clear_trip: bool, confirm: bool) -> Iterator["LiveRun"]:
        self.rig.check_may_heat()
        run.check_rig(self.rig)
        if ("simulation" in run.facts) != (self.link is not None):
            raise InputError("one journal cannot mix a simulated rig with a real one. Start a new run.")
        with (
            self._open(run.next_tick_s(outage_s)) as (station, start_clock),
            run.reopen(clear_trip) as session,
            mirroring(self.rig, session),
        ):
            yield self._attend(session, station, start_clock(), confirm)

    def _attend(self, session: Session, station: Station, clock: Clock, confirm: bool) -> "LiveRun":
        if self.link:
            session.advisers.append(self.link.operate if confirm else self.link.follow)
        elif confirm:
            session.advisers.append(confirm_everything)
        return LiveRun(session, station, clock, self.link)


@dataclass
class LiveRun:
    session: Session
    station: Station
    clock: Clock
    link: PlantLink | None
    until: Callable[[Snapshot], bool] | None = None  # see `run_loop`

    def run(self) -> None:
        run_loop(self.session, self.station, self.clock, self.until)
        if self.link and (truth := self.link.truth()):
            self.session.journal.set_fact("truth", truth)


@contextmanager
def hold(rig: Rig, speed: float | None = None) -> Iterator[LiveRig]:
    """Become the rig's only controller."""
    if speed is not None and rig.tables.simulation is None:
        raise InputError(
            f"{rig.source}: --speed is only for an emulated rig, since a real heater keeps real time. "
            "Leave it out, or use the rig file that `dryerctl plant` writes."
        )
    with own(rig), ExitStack() as stack:
        yield LiveRig(rig, stack.enter_context(PlantLink(rig, speed)) if rig.tables.simulation else None)
