"""One batch of a soak, with chosen troubles and not random ones."""

import time
from dataclasses import replace

from controller.lab.nowires import design_of
from controller.lab.soak.scenario import Scenario
from controller.lab.soak.trial import Trial
from controller.lab.soak.troubles import Episode, Trouble
from sim_plant.faults import parse_fault
from sim_plant.operator import PUNCTUAL
from tests.batches import batch


def judged(folder, text, *troubles, rig="reference", seed=1, replayed=False, wires=False, **design):
    made = batch(text, rig)
    episodes = []
    for trouble in troubles:
        name, _, when = trouble.partition("@")
        times = parse_fault(f"fan-stall@{when}")
        episodes.append(Episode(0, None, (Trouble(name, times.at_s, times.end_s),)))
    plant = replace(design_of(made.setup.equipment), **design)
    scenario = Scenario("", seed, made, plant, PUNCTUAL, episodes, replayed, wires)
    return Trial(scenario, folder / f"{time.monotonic_ns()}.sqlite").run()


def rules(outcome):
    return {finding.rule for finding in outcome.violations} | {f"false {trip.rule}" for trip in outcome.false_trips}
