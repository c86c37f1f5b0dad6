"""A whole batch on the simulated plant, as fast as it will go."""

from collections.abc import Callable, Sequence
from pathlib import Path

from controller.core.commands import Command, Restart, Resume
from controller.core.tick import Controller
from controller.errors import InputError
from controller.lab.nowires import NoWires, commands_for, design_of, truth_fact
from controller.runtime.batch import Batch
from controller.runtime.loop import stop_on_signals
from controller.runtime.session import Session
from sim_plant.faults import Fault
from sim_plant.lot import USUAL_SPREAD, Spread
from sim_plant.operator import PUNCTUAL, Habits, Operator
from sim_plant.plant import Plant

Watcher = Callable[[Plant, Session], None]


def simulate(
    batch: Batch,
    seed: int = 0,
    faults: Sequence[Fault] = (),
    *,
    habits: Habits = PUNCTUAL,
    spread: Spread = USUAL_SPREAD,
    watch: Watcher | None = None,
    path: Path | None = None,
) -> Path:
    """Returns the journal. `watch` sees the plant each second, after the tick, and may send the session commands."""
    if any(fault.name == "power-cut" and fault.duration_s is None for fault in faults):
        raise InputError('a power cut needs an end. Write it like "power-cut@600+20min".')
    setup = batch.setup
    plant = Plant(design_of(setup.equipment), seed, faults, spread)
    plant.fill(setup.recipe.load_kg, setup.recipe.initial_db, setup.material)
    wires = NoWires(plant, setup.equipment.roles, batch.rig.wiring.unleased)
    operator = Operator(plant, seed, habits)

    def answer(controller: Controller) -> list[Command]:
        return commands_for(operator.notice(controller.sequencer.prompt, plant.time_s))

    facts = {"simulation": {"seed": seed, "faults": [str(fault) for fault in faults], "wires": False}}
    with Session.begin(batch, facts, path, background=False) as session, stop_on_signals(session.send):
        started_unix_s = session.wall_clock()
        session.wall_clock = lambda: started_unix_s + plant.time_s
        session.advisers.append(answer)
        was_down = False
        while not session.is_over:
            is_down = plant.active("power-cut")
            if was_down and not is_down:
                session.send(Restart())
                session.send(Resume())
            if not is_down:
                session.step(plant.time_s, wires.read(), wires.write)
            if watch:
                watch(plant, session)
            was_down = is_down
            wires.step()
        session.journal.set_fact("truth", truth_fact(plant))
    return session.journal.path
