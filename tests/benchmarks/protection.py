"""How soon each fault is caught, and how hot it gets, by the simulated plant's truth."""

import os
import tempfile
from itertools import product

from tests.batches import dry, recipe, run, temper

AIR = list(product((40, 50, 60), (2.2, 3.2)))
SEEDS = range(2)
SETPOINTS = 30, 35, 40, 50, 60, 70, 80
ONSETS, OVEN_ONSETS = (0, 20, 50, 100, 300), (0, 200, 500, 900, 2000)


def holding():
    overshoot_k = settled_k = 0
    for (air_c, air_m_s), seed in product(AIR, range(5)):
        trace = run(recipe(dry(600, air_c, air_m_s)), seed=seed)
        errors = [tick.inputs.readings["inlet"].value - air_c for tick in trace.ticks]
        overshoot_k = max(overshoot_k, *errors)
        settled_k = max(settled_k, *(abs(errors[second]) for second in trace.seconds("dry")))
    print(f"Overshoot at most {overshoot_k:.1f} K; within {settled_k:.1f} K from loading on.\n")


def air_fault(name, rig):
    slowest_s = over_k = 0
    for (air_c, air_m_s), seed, at_s in product(AIR, SEEDS, (20, 300)):
        trace = run(recipe(dry(600, air_c, air_m_s)), f"{name}@{at_s}", rig=rig, seed=seed)
        over_k = max(over_k, max(truth.inlet_c for truth in trace.truth) - air_c)
        if at_s == 300:
            slowest_s = max(slowest_s, min(trace.alarms.values()) - at_s)
    return slowest_s, over_k


def oven_fault(name, rig):
    slowest_s = over_k = 0
    for oven_c, seed in product((40, 50, 60), SEEDS):
        trace = run(recipe(temper(3000, temperature=f"{oven_c} C")), f"{name}@2000", rig=rig, seed=seed)
        slowest_s = max(slowest_s, min(trace.alarms.values()) - 2000)
        over_k = max(over_k, max(truth.oven_c for truth in trace.truth) - oven_c)
    return slowest_s, over_k


def at_any_moment(fault, rig):
    """Lists the setpoints and moments at which the contactor opens late."""
    is_oven, is_stuck = fault.startswith("oven"), fault.endswith("stuck-on")
    limit_s, cases, late = 120 if is_stuck else 300, list(product(SETPOINTS, OVEN_ONSETS if is_oven else ONSETS)), {}
    field, contactor = ("oven_c", "oven_contactor") if is_oven else ("inlet_c", "heater_contactor")
    for set_c, at_s in cases:
        text = recipe(temper(at_s + 2400, temperature=f"{set_c} C") if is_oven else dry(at_s + 2400, set_c))
        truth = run(text, f"{fault}@{at_s}", rig=rig).truth
        closed, true_c = ([getattr(each, name) for each in truth] for name in (contactor, field))
        cut_s = closed.index(False, closed.index(True, at_s))
        if cut_s - at_s > limit_s:
            late[f"{set_c} C at {at_s} s"] = cut_s - at_s, max(true_c) - set_c if is_stuck else set_c - true_c[cut_s]
    print(f"{fault}, {rig}: {len(late)} of {len(cases)} late", flush=True)
    if late:
        slowest_s, off_k = map(max, zip(*late.values(), strict=True))
        print(f"  slowest {slowest_s} s, at most {off_k:.1f} K off: {', '.join(late)}")


with tempfile.TemporaryDirectory() as os.environ["DRYERCTL_DATA"]:
    holding()
    print("| Fault | Slowest alarm | Most above the setpoint | Behind panel controllers |\n|---|---|---|---|")
    probes = [f"inlet-{kind}" for kind in ("open", "reversed", "fell-out", "frozen")]
    heaters = ["heater-stuck-on", "heater-open"]
    for fault in "fan-stall", "bus-dead", *heaters, *probes, *(f"oven-{name}" for name in heaters):
        measure = oven_fault if fault.startswith("oven") else air_fault
        figures = *measure(fault, "reference"), *measure(fault, "instrumented")
        print("| `{}` | {:.0f} s | {:.1f} K | {:.0f} s, {:.1f} K |".format(fault, *figures), flush=True)
    print()
    for fault, rig in product((*heaters, *(f"oven-{name}" for name in heaters)), ("reference", "instrumented")):
        at_any_moment(fault, rig)
