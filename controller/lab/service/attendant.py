"""Stands by one batch: passes orders into its tick, and answers them from what the tick decided."""

from collections.abc import Callable

from controller.core import commands as cmd
from controller.core.snapshot import Snapshot
from controller.core.tick import Controller, Event
from controller.lab.service.orders import ByHand, CarryOn, Dismiss, Order, Orders, Start
from controller.lab.service.scene import Follower, Scene
from controller.lab.service.standby import Tell
from controller.runtime.session import Session
from controller.runtime.wall_clock import ClockState, clock_state
from controller.runtime.wording import PROMPTS

MAX_COMMANDS = 5000
CLOCK_FACT, CLOSED_FACT = "wall_clock", "closed"
_LOOK_AT_CLOCK_TICKS = 60


class Attendant:
    def __init__(
        self, session: Session, follower: Follower, orders: Orders, tell: Tell, leaving: Callable[[], str | None]
    ) -> None:
        self.session, self.follower = session, follower
        self._orders, self._tell, self._leaving = orders, tell, leaving
        self.is_holding = False  # paused for good, because the service is leaving
        self.is_given_up = False  # a person has stopped it since it last tripped
        self._order: Order | None = None
        self._prompt: cmd.Prompt | None = None
        self._clock: ClockState | None = None
        self._ticks = self._commands = 0
        session.advisers.append(self._advise)

    def after_tick(self, snapshot: Snapshot) -> Scene:
        self.follower.chronicle.add(snapshot.inputs, snapshot.decision)
        if self._ticks % _LOOK_AT_CLOCK_TICKS == 0 and (clock := clock_state()) != self._clock:
            self._clock = clock
            self.session.journal.set_fact(CLOCK_FACT, clock._asdict())
        self._ticks += 1
        return self.follower.scene(snapshot)

    def pass_on(self, snapshot: Snapshot) -> None:
        """Once the tick's scene is on show, so that whoever is told of it can also see it."""
        for event in snapshot.decision.events:
            if event.kind == "trip":
                self.is_given_up = False
                self._tell("trip", event.code, event.text)
        if snapshot.prompt and snapshot.prompt != self._prompt:
            self._tell("prompt", snapshot.prompt, f"{PROMPTS[snapshot.prompt]}.")
        self._prompt = snapshot.prompt
        self._answer(snapshot.decision.events)

    def _answer(self, events: tuple[Event, ...]) -> None:
        order, self._order = self._order, None
        if order is None:
            return
        kind = getattr(order.wish, "kind", "")
        refusal = next((event for event in events if event.kind == "refused" and event.code == kind), None)
        entry = next((event for event in events if event.kind in ("entry", "queried")), None)
        if refusal:
            order.refuse(refusal.text)
        elif entry and kind in ("weighing", "sample", "confirm"):
            query = next((event.text for event in events if event.code == "entry-queried"), None)
            order.done(entry=int(entry.code), query=query if entry.kind == "queried" else None)
        else:
            order.done()

    def _advise(self, controller: Controller) -> list[cmd.Command]:
        if not self.is_holding and (reason := self._leaving()):
            self.is_holding = True
            return [cmd.Pause(), cmd.Note(f"The service was told to stop ({reason}).")]
        order = self._orders.take()
        if order is None:
            return []
        wish = order.wish
        if isinstance(wish, Start | CarryOn | Dismiss | ByHand):
            order.refuse("Not done: a batch is in progress.")
        elif self.is_holding and not isinstance(wish, cmd.Stop):
            order.refuse("Not done: the service is stopping.")
        elif order.stage not in (None, controller.sequencer.index + 1):
            order.refuse(f"Not done: the run is no longer in stage {order.stage}.")
        elif self._commands >= MAX_COMMANDS and not isinstance(wish, cmd.Stop):
            order.refuse(f"Not done: a run takes at most {MAX_COMMANDS} commands.")
        else:
            self._order, self._commands = order, self._commands + 1
            self.is_given_up |= isinstance(wish, cmd.Stop)
            return [wish]
        return []
