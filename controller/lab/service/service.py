"""The control loop that never ends: stand by, run a batch, stand by again. Other threads only order and look."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path

from controller.core import commands as cmd
from controller.core.signals import Outputs
from controller.core.snapshot import Snapshot
from controller.errors import InputError
from controller.lab.live import LiveRig, LiveRun
from controller.lab.service.attendant import CLOSED_FACT, Attendant
from controller.lab.service.board import Board
from controller.lab.service.children import Children
from controller.lab.service.chronicle import Chronicle
from controller.lab.service.interruption import Interruption, find_interruption
from controller.lab.service.orders import CarryOn, Dismiss, Order, Orders, Refused, Start
from controller.lab.service.scene import Follower, Scene
from controller.lab.service.standby import Standby
from controller.runtime.batch import Batch
from controller.runtime.loop import LAST_WRITE_S, read, write
from controller.runtime.systemd import Notifier
from controller.runtime.webhook import Webhook
from drivers.errors import WiringError
from drivers.station import Station
from models.errors import ModelError
from models.moisture import wb_from_db

_FIXABLE = InputError, ModelError, WiringError
_REOPEN_S = 1.0
_SETTLING_TICKS = 5  # until every channel has been read, and a hot heater noticed
_UNATTENDED_WITHIN_S = 600.0  # of the start: time for the network to set the clock, but no surprise hours later
_LAST_WORD_S = 5.0

_log = logging.getLogger(__name__)


class Service:
    def __init__(self, live: LiveRig, webhook: Webhook | None = None) -> None:
        self.rig = live.rig
        self.orders = Orders()
        self.children = Children()
        self.board = Board(live, webhook)
        self._live, self._webhook, self._systemd = live, webhook, Notifier()
        self._started_at = time.monotonic()
        self._leaving: str | None = None
        self._has_begun_a_run = self._has_tried_alone = False

    def run(self) -> None:
        """Until `leave`, and then until the heater is cool."""
        threading.Thread(target=self._look_for_interruption, name="interruption", daemon=True).start()
        try:
            while not self._leaving:
                if order := self._stand_by():
                    self._run_batch(order)
        finally:
            self.close()

    def leave(self, stop: cmd.Stop) -> None:
        """From a signal handler or any thread. A batch is paused, not stopped, so that the next start can offer it."""
        self._leaving = stop.reason
        self.board.is_stopping = True

    def close(self) -> None:
        self._systemd.stopping()
        self.board.is_closed = True
        self.children.close()
        if self._webhook:
            self._webhook.flush(_LAST_WORD_S)

    @contextmanager
    def showing(self, opening: AbstractContextManager[LiveRun], batch: Batch) -> Iterator[LiveRun]:
        """Puts someone else's one batch on the page. It ends as it would have without."""
        try:
            with opening as run:
                attendant = self._attend(run, _name_of(batch), None)

                def is_over(snapshot: Snapshot) -> bool:
                    self._after_tick(attendant, snapshot)
                    return run.session.is_over

                run.until = is_over
                yield run
        finally:
            self.close()

    def _stand_by(self) -> Order | None:
        """Returns an order to start or resume a batch, or None when it is time to leave or to try the buses again."""
        standby = Standby(self._live, self._tell)
        self.board.acknowledge = standby.acknowledge
        try:
            with self._live.connect() as (station, clock):
                self.board.watch(station, clock)
                order, ticks = None, 0
                while order is None:
                    if self._leaving:
                        standby.obey(cmd.Stop(self._leaving))
                    time_s = clock.next_tick(station)
                    order = self._take_order(standby)
                    drive = (
                        partial(write, station, clock, time_s)
                        if ticks >= _SETTLING_TICKS
                        else partial(_all_but_the_fan, station)
                    )
                    scene = standby.tick(time_s, read(station), drive)
                    self.board.manual = standby.manual or self.board.manual
                    self._show(scene, time_s)
                    if order and not isinstance(order.wish, Start | CarryOn):
                        order.done()
                        order = None
                    ticks += 1
                    if self._leaving and standby.at_rest and ticks > _SETTLING_TICKS and not order:
                        break
                    if ticks > _SETTLING_TICKS:
                        self._resume_if_allowed()
                station.wait(LAST_WRITE_S)
                return order
        except WiringError as error:
            self._wait_for_the_bus(str(error))
            return None
        finally:
            standby.close()

    def _take_order(self, standby: Standby) -> Order | None:
        """Returns it, unless it is refused."""
        order = self.orders.take()
        if order is None:
            return None
        try:
            if self._leaving and not isinstance(order.wish, cmd.Stop):
                raise Refused("Not done: the service is stopping.")
            if isinstance(order.wish, Start | CarryOn):
                standby.check_may_start()
            elif isinstance(order.wish, Dismiss):
                threading.Thread(target=self._interruption().close, name="dismissal").start()
                self.board.interruption = None
            else:
                self._has_tried_alone = True  # someone is here, and it is for them to say
                standby.obey(order.wish)
        except InputError as error:
            order.reply.set_exception(error)
            return None
        return order

    def _wait_for_the_bus(self, fault: str) -> None:
        scene = Scene("idle", "Not ready", {}, warnings=[("bus-unopened", fault)])
        if scene != self.board.scene:
            _log.warning("%s", fault)
        self.board.watch(None, None)
        self._show(scene, None)
        while order := self.orders.take():
            order.done() if isinstance(order.wish, cmd.Stop) else order.refuse(fault)
        time.sleep(_REOPEN_S)

    def _run_batch(self, order: Order) -> None:
        self.board.change_over("Starting")
        try:
            opening, name, chronicle = self._opening(order)
            with opening as run:
                self._has_begun_a_run, self.board.interruption = True, None
                self._see_through(run, self._attend(run, name, chronicle), order)
        except _FIXABLE as error:
            if order.reply.done():
                _log.warning("%s", error)
                self.board.notices["journal-failing"] = str(error)
            else:
                order.reply.set_exception(error if isinstance(error, InputError) else Refused(str(error)))

    def _opening(self, order: Order) -> tuple[AbstractContextManager[LiveRun], str, Chronicle | None]:
        wish = order.wish
        if isinstance(wish, Start):
            if wish.simulated_operator and self._live.link is None:
                raise InputError("simulated_operator: on a real rig, a person must answer the prompts.")
            return self._live.begin(wish.batch, wish.simulated_operator), _name_of(wish.batch), None
        found = self._interruption()
        outage_s = wish.outage_s if isinstance(wish, CarryOn) and wish.outage_s is not None else found.known_outage_s()
        if outage_s is None:
            raise InputError('outage: the clock cannot tell how long the run was down. Say it, like "40 min".')
        return self._live.resume(found.run, outage_s, clear_trip=False, confirm=False), found.name, found.chronicle

    def _see_through(self, run: LiveRun, attendant: Attendant, order: Order) -> None:
        session, guard = run.session, run.session.controller.machine.guard

        def is_over(snapshot: Snapshot) -> bool:
            self._after_tick(attendant, snapshot)
            if not order.reply.done():
                order.done(run_id=attendant.follower.run_id)
            has_ended = snapshot.decision.status.at_rest and (attendant.is_given_up or not guard.trips)
            if has_ended and guard.trips:
                session.journal.set_fact(CLOSED_FACT, True)
            if has_ended or (attendant.is_holding and guard.at_rest):
                self._tell_of_the_end(snapshot, has_ended)
                self.board.change_over("Saving the record")
                return True
            return False

        run.until = is_over
        run.run()

    def _attend(self, run: LiveRun, name: str, chronicle: Chronicle | None) -> Attendant:
        follower = Follower(run.session.journal.path.stem, name, run.session.controller, chronicle)
        self.board.watch(run.station, run.clock)
        self.board.acknowledge, self.board.manual = follower.acknowledge, None
        return Attendant(run.session, follower, self.orders, self._tell, lambda: self._leaving)

    def _after_tick(self, attendant: Attendant, snapshot: Snapshot) -> None:
        self._show(attendant.after_tick(snapshot), snapshot.inputs.time_s)
        attendant.pass_on(snapshot)

    def _show(self, scene: Scene, time_s: float | None) -> None:
        if self.board.shown_at is None:
            self._systemd.ready()
        self.board.show(scene, time_s)
        if self._leaving:
            self._systemd.stopping()
        self._systemd.feed(scene.headline)

    def _interruption(self) -> Interruption:
        if self.board.interruption is None:
            raise Refused("Not done: no run is waiting to be resumed.")
        return self.board.interruption

    def _look_for_interruption(self) -> None:
        source = Path(self.rig.source)
        try:
            found = source.is_file() and self.children.call(find_interruption, str(source.absolute()), self.board.speed)
        except InputError as error:
            found = None
            self.board.notices["resume-failed"] = f"The last run cannot be resumed: {error}"
        if found and not self._has_begun_a_run:
            self.board.interruption = found
            self._tell("interrupted", "power-cut", f"The controller was down. {found.run.describe()}")

    def _resume_if_allowed(self) -> None:
        found, is_early = self.board.interruption, time.monotonic() - self._started_at < _UNATTENDED_WITHIN_S
        is_ready = not (self.board.scene.trips or self.board.scene.warnings)
        if found and is_early and is_ready and not self._has_tried_alone and found.may_go_on_alone:
            self._has_tried_alone = True
            with suppress(InputError):
                self.orders.place(CarryOn())

    def _tell_of_the_end(self, snapshot: Snapshot, has_ended: bool) -> None:
        status = snapshot.decision.status
        what = f"The run has ended ({status.state})" if has_ended else "The service was stopped in mid-run"
        outcome = status.state if has_ended else "unfinished"
        self._tell("end", outcome, f"{what}, at an estimated {wb_from_db(status.moisture_db):.1f} %wb.")

    def _tell(self, event: str, code: str, text: str) -> None:
        if self._webhook:
            run, name = self.board.scene.run, self.rig.tables.name or "dryerctl"
            about = {"rig": name, "run_id": run and run.run_id, "simulated": self._live.link is not None}
            said = {"event": event, "code": code, "text": f"{name}: {text}", "unix_s": time.time()}
            self._webhook.tell({"format": 1, **said, **about})


def _all_but_the_fan(station: Station, _outputs: Outputs) -> None:
    """Everything off, except a fan that may be cooling a heater which has not been read yet."""
    station.write({role: off for role, off in Outputs()._asdict().items() if role != "fan"})


def _name_of(batch: Batch) -> str:
    return batch.setup.recipe.name or Path(batch.recipe_source).stem
