"""One run in progress: gathers the commands, ticks, drives the outputs and records. Simulated or live alike."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from controller.core.commands import Command, Report
from controller.core.signals import Outputs, Reading
from controller.core.snapshot import Snapshot, take_snapshot
from controller.core.tick import Controller, Decision, Event, Inputs
from controller.errors import InputError
from controller.records.schema import storable
from controller.records.store import mark_latest, new_run_path
from controller.records.writer import JournalWriter
from controller.runtime.batch import Batch
from controller.runtime.replanning import first_plan, replanner_for

_PROFILE_EVERY_TICKS = 60

Adviser = Callable[[Controller], Iterable[Command]]
"""Asked before each tick for any commands that it has ready. It must not block."""


class Session:
    def __init__(self, controller: Controller, journal: JournalWriter, background: bool = True) -> None:
        self.controller = controller
        self.journal = journal
        goal = controller.setup.recipe.goal
        self.advisers: list[Adviser] = [replanner_for(controller, goal, background)] if goal else []
        self.wall_clock: Callable[[], float] = time.time
        self.stay = False  # keep ticking although the run is at rest
        self.latest: Snapshot | None = None
        self.events: list[tuple[float, Event]] = []
        self._inbox: deque[Command] = deque()
        self._disk_alarms: set[str] = set()

    @classmethod
    def begin(
        cls, batch: Batch, facts: Mapping[str, Any] | None = None, path: Path | None = None, background: bool = True
    ) -> Self:
        path = path or new_run_path()
        facts = {"run_id": path.stem, **batch.facts(), **(facts or {})}
        goal = batch.setup.recipe.goal
        try:
            opening = [first_plan(batch.setup, goal)] if goal else []
        except InputError as error:
            raise InputError(f"{batch.recipe_source}: {error}") from None
        try:
            mark_latest(path)
        except OSError as error:
            raise InputError(
                f"{path.parent}: cannot store a run there: {error}. Free some space, or set DRYERCTL_DATA."
            ) from None
        journal = JournalWriter.create(path, sorted(batch.setup.equipment.roles), facts, background)
        session = cls(Controller(batch.setup), journal, background)
        session._inbox += opening
        return session

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if error is not None:
            self.journal.set_fact("error", repr(error))
        self.journal.close()

    @property
    def is_over(self) -> bool:
        return not self.stay and self.latest is not None and self.latest.decision.status.at_rest

    def send(self, command: Command) -> None:
        """From any thread, or a signal handler. It enters the next tick."""
        self._inbox.append(command)

    def step(self, time_s: float, readings: Mapping[str, Reading], drive: Callable[[Outputs], None]) -> Decision:
        controller = self.controller
        inputs = Inputs(time_s, {role: storable(reading) for role, reading in readings.items()}, self._commands())
        decision = controller.tick(inputs)
        drive(decision.outputs)
        profile_db = controller.estimator.profile_db() if self.journal.next_tick % _PROFILE_EVERY_TICKS == 0 else ()
        self.journal.record(self.wall_clock(), inputs, decision, profile_db)
        self.events += [(time_s, event) for event in decision.events]
        self.latest = take_snapshot(controller, inputs, decision)
        return decision

    def _commands(self) -> tuple[Command, ...]:
        commands = [self._inbox.popleft() for _ in range(len(self._inbox))]
        for adviser in tuple(self.advisers):
            try:
                commands += adviser(self.controller)
            except Exception as error:  # a trip keeps the loop alive, so that the fan can cool the heater
                self.advisers.remove(adviser)
                commands.append(Report("software-error", repr(error)))
        trouble = self.journal.trouble
        if trouble is None:
            self._disk_alarms.clear()
            return tuple(commands)
        code = "journal-overflow" if self.journal.overflowing else "journal-failing"
        if code not in self._disk_alarms:
            self._disk_alarms.add(code)
            commands.append(Report(code, trouble))
        return tuple(commands)
