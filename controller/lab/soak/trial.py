"""Runs one batch of a soak: brings on its troubles, plays its operator, and shows the judge every second."""

import sqlite3
import traceback
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from math import inf, nan
from pathlib import Path
from random import Random

from controller.core import commands as cmd
from controller.core.signals import Demand
from controller.core.tick import Controller
from controller.lab.nowires import NoWires, commands_for, truth_fact
from controller.lab.replay.ticks import replay
from controller.lab.replay.verify import verify
from controller.lab.soak.judge import Finding, Judge, Moment
from controller.lab.soak.scenario import Scenario
from controller.lab.soak.troubles import BESIDE_THE_PLANT, Trouble
from controller.lab.soak.wired import Wired
from controller.records.database import Entry
from controller.records.journal import Journal
from controller.records.writer import JournalWriter
from controller.runtime.resume import find_interrupted
from controller.runtime.session import Session
from models.moisture import wb_from_db
from sim_plant.faults import Fault
from sim_plant.operator import Operator
from sim_plant.plant import Plant

_BOOT_S = 30
_DEAD_WIRES_S = 20  # the drivers wait for a dead bus in real time
_ABOUT_TO_END_S = 3.0
_CLEARING_S, _CLEAR_EVERY_S, _MAX_CLEARINGS = 900, 30, 3
_FLUSH_EVERY_S = 20
_AFTERWARDS_S = 4
_CLOCK_STEPS_S = (-3600.0, 3600.0, -86400.0 * 365, 86400.0 * 30, -2.0, 45.0)
_MISTAKES: tuple[cmd.Command, ...] = (
    *(cmd.Confirm("load"), cmd.Confirm("to-oven"), cmd.Confirm("weigh")),
    *(cmd.Pause(), cmd.Pause(), cmd.Resume(), cmd.Skip(), cmd.Skip(), cmd.Stop(), cmd.ClearTrip()),
    *(cmd.Extend(300.0), cmd.Extend(-60.0), cmd.Withdraw(1)),
    *(cmd.Weighing(0.0), cmd.Weighing(nan), cmd.Weighing(950.0, insist=True), cmd.Sample(2.0, 0.1, insist=True)),
)
_SPOILS_THE_LANDING = ("operator-wrong", "grain-spill")


@dataclass(frozen=True)
class Outcome:
    rig: str
    state: str
    duration_s: float
    heated_s: float
    troubles: list[Trouble]
    violations: list[Finding]
    false_trips: list[Finding]
    cut_outs: list[Finding]
    detections: list[tuple[str, float]]
    over_k: dict[str, float]
    hottest_c: dict[str, float]
    replayed: bool
    estimate_error_wb: float | None  # of a batch that ran to its end
    off_target_wb: float | None  # likewise, if it had a goal

    @property
    def failed(self) -> bool:
        return bool(self.violations or self.false_trips)


class _Journal(JournalWriter):
    """On a disk that can be filled."""

    is_full = False

    def _commit(self, entries: Sequence[Entry]) -> None:
        if self.is_full:
            raise sqlite3.OperationalError("database or disk is full")
        super()._commit(entries)


class Trial:
    def __init__(self, scenario: Scenario, path: Path) -> None:
        self._scenario, self._path = scenario, path
        self._random = Random(f"trial {scenario.seed}")
        rig, setup = scenario.batch.rig, scenario.batch.setup
        self.plant = Plant(scenario.design, scenario.seed)
        self.plant.fill(setup.recipe.load_kg, setup.recipe.initial_db, setup.material)
        self._operator = Operator(self.plant, scenario.seed, scenario.habits)
        self._history: list[Trouble] = []
        self._in_force: list[str] = []
        self._coming = [
            Trouble(name, episode.at_s + start_s, episode.at_s + end_s)
            for episode in scenario.episodes
            if episode.at_s is not None
            for name, start_s, end_s in episode.troubles
        ]
        self.judge = Judge(rig, scenario.design, self._history)
        self._changes, self._phase = 0, (0, "", False)
        self._later: list[tuple[float, cmd.Command]] = []
        self._clearings, self._stay_until_s = 0, 0.0
        self._wall_offset_s = 0.0
        self._ticks, self._summed_time_s = 0, 0.0

    def run(self) -> Outcome:
        scenario, plant = self._scenario, self.plant
        facts = {"simulation": {"seed": scenario.seed, "wires": scenario.wires}}
        with Session.begin(scenario.batch, facts, self._path, background=False) as session:
            self._wall_offset_s = session.wall_clock()
        self._attend(session)
        with ExitStack() as stack:
            wiring = scenario.batch.rig.wiring
            wires = (
                stack.enter_context(Wired(plant, wiring))
                if scenario.wires
                else NoWires(plant, wiring.roles, wiring.unleased)
            )
            try:
                self._run_to_the_end(wires)
            except Exception as error:  # the very thing that a soak is for
                place = traceback.extract_tb(error.__traceback__)[-1]
                self.judge.find("crash", f"{error!r} in {Path(place.filename).name}, line {place.lineno}")
            finally:
                self._journal.set_fact("truth", truth_fact(plant))
                self._journal.set_fact("simulation", facts["simulation"] | {"faults": [*map(str, self._history)]})
                self._close_journal()
        self._check_journal()
        return self._outcome()

    def _attend(self, session: Session) -> None:
        roles = sorted(self._scenario.batch.setup.equipment.roles)
        self.session = session
        session.journal = self._journal = _Journal(self._path, roles, self._ticks, background=False)
        session.wall_clock = lambda: self._wall_offset_s + self.plant.time_s
        session.advisers.append(self._operate)

    def _run_to_the_end(self, wires: NoWires | Wired) -> None:
        plant, judge = self.plant, self.judge
        back_at_s, fan_percent = None, 0.0
        while not self.session.is_over and not judge.has_given_up:
            now_s = plant.time_s
            self._bring_on_troubles(now_s)
            if "power-cut" in self._in_force:
                if back_at_s is None and isinstance(wires, Wired):
                    wires.let_go()
                back_at_s = now_s + _BOOT_S
            elif back_at_s is not None and now_s >= back_at_s:
                back_at_s = None
                self._start_again()
            if back_at_s is None and "loop-hang" not in self._in_force:
                fan_percent = self._tick(now_s, wires)
            else:
                judge.see(Moment(plant.truth, self._in_force, Demand(), None, {}, None))
            wires.step()
        for _ in range(_AFTERWARDS_S):
            wires.step()
        judge.see_the_end(plant.truth, fan_percent)

    def _tick(self, now_s: float, wires: NoWires | Wired) -> float:
        session, readings = self.session, wires.read()
        decision = session.step(now_s, readings, wires.write)
        self._ticks, self._summed_time_s = self._ticks + 1, self._summed_time_s + now_s
        sequencer, wanted = session.controller.sequencer, session.controller.machine.wanted
        self.judge.see(Moment(self.plant.truth, self._in_force, wanted, sequencer.stage, readings, decision))

        self._journal.is_full = "disk-full" in self._in_force
        if (self._journal.is_full or self._journal.trouble) and self._ticks % _FLUSH_EVERY_S == 0:
            self._journal.flush()
        phase = sequencer.index, sequencer.phase, (sequencer.remaining_s or inf) <= _ABOUT_TO_END_S
        if phase != self._phase:
            self._cue(now_s)
            self._phase = phase
        if decision.events and self._clearings < _MAX_CLEARINGS and self.judge.has_just_tripped:
            self._plan_to_clear(now_s)
        session.stay = now_s < self._stay_until_s and decision.status.state == "tripped"
        return decision.outputs.fan

    def _cue(self, now_s: float) -> None:
        for episode in self._scenario.episodes:
            if episode.at_change == self._changes:
                self._coming += [Trouble(name, now_s + 1 + a_s, now_s + 1 + b_s) for name, a_s, b_s in episode.troubles]
        self._changes += 1

    def _bring_on_troubles(self, now_s: float) -> None:
        for trouble in [trouble for trouble in self._coming if trouble.start_s <= now_s]:
            self._coming.remove(trouble)
            if trouble.name == "bus-dead" and self._scenario.wires:
                trouble = trouble._replace(end_s=min(trouble.end_s, now_s + _DEAD_WIRES_S))
            self._history.append(trouble)
            if trouble.name == "clock-step":
                self._wall_offset_s += self._random.choice(_CLOCK_STEPS_S)
            elif trouble.name == "operator-wrong":
                self._later.append((now_s, mistake := self._random.choice(_MISTAKES)))
                if isinstance(mistake, cmd.Pause):
                    self._later.append((now_s + self._random.choice((1, 5, 20, 90, 900)), cmd.Resume()))
            elif trouble.name not in BESIDE_THE_PLANT:
                self.plant.inject(Fault(trouble.name, now_s, None if trouble.end_s == inf else trouble.end_s - now_s))
        self._in_force = [trouble.name for trouble in self._history if trouble.end_s > now_s]

    def _operate(self, controller: Controller) -> list[cmd.Command]:
        now_s = self.plant.time_s
        due = [command for at_s, command in self._later if at_s <= now_s]
        if due:
            self._later = [each for each in self._later if each[0] > now_s]
        is_away = "operator-late" in self._in_force or "operator-absent" in self._in_force
        return due + commands_for(self._operator.notice(None if is_away else controller.sequencer.prompt, now_s))

    def _plan_to_clear(self, now_s: float) -> None:
        """Half of the time somebody keeps trying to clear a trip, whether or not its cause has gone."""
        self._clearings += 1
        if self._random.random() < 0.5:
            self._stay_until_s = now_s + self._random.randint(_CLEAR_EVERY_S, _CLEARING_S)
            self._later += [
                (at_s, cmd.ClearTrip()) for at_s in range(int(now_s), int(self._stay_until_s), _CLEAR_EVERY_S)
            ]

    def _start_again(self) -> None:
        """As `dryerctl resume` does: from the journal alone."""
        if not self._ticks:
            return
        self._close_journal()
        is_ending = self.session.controller.state in ("done", "stopped")  # such a run is not resumed, but must cool
        controller = self.session.controller if is_ending else find_interrupted(self._path).controller
        self._attend(Session(controller, self._journal, background=False))
        self.session.send(cmd.Restart())
        self.session.send(cmd.Resume())

    def _close_journal(self) -> None:
        self._journal.is_full = False
        self._journal.close()

    def _check_journal(self) -> None:
        with Journal(self._path) as journal:
            times_s = (row[1] for rows in journal.columns(["time_s"], 2000) for row in rows)
            if (journal.tick_count(), sum(times_s)) != (self._ticks, self._summed_time_s):
                self.judge.find("journal-gap", f"it has {journal.tick_count()} of {self._ticks} ticks")
            elif self._scenario.is_replayed and (first := verify(replay(journal)).first):
                self.judge.find("replay-differs", f"{first.fields[0].name} at {first.time_s:g} s")

    def _outcome(self) -> Outcome:
        scenario, judge, controller = self._scenario, self.judge, self.session.controller
        true_wb, goal = wb_from_db(self.plant.truth.moisture_db), scenario.batch.setup.recipe.goal
        landed = controller.state == "done" and not any(each.name in _SPOILS_THE_LANDING for each in self._history)
        return Outcome(
            rig=scenario.batch.rig.source,
            state=controller.state,
            duration_s=self.plant.time_s,
            heated_s=judge.heated_s,
            troubles=self._history,
            violations=[finding for finding in judge.findings.values() if not finding.cut_out],
            false_trips=judge.false_trips,
            cut_outs=[finding for finding in judge.findings.values() if finding.cut_out],
            detections=judge.detections,
            over_k=judge.over_k,
            hottest_c=judge.hottest_c,
            replayed=scenario.is_replayed,
            estimate_error_wb=wb_from_db(controller.estimator.estimate.moisture_db) - true_wb if landed else None,
            off_target_wb=true_wb - wb_from_db(goal.target_db) if landed and goal else None,
        )
