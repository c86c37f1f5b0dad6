"""Draws one batch of a soak. It depends on the seed and the batch's number, and on nothing that ran before."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from random import Random

from controller.core.equipment import Dryer, Equipment
from controller.core.stages import LEAST_STEAM_C
from controller.errors import InputError, suggest
from controller.lab.nowires import design_of
from controller.lab.soak.troubles import Episode, draw_episodes, possible_on
from controller.runtime.batch import Batch, load_batch, packaged_recipe_text, parse_batch
from controller.runtime.examples import usual_names
from controller.runtime.replanning import first_plan
from controller.runtime.rig import Rig, load_rig
from sim_plant.design import Design
from sim_plant.operator import PUNCTUAL, TYPICAL, Habits

_PACKAGED_RIGS = ("reference", "reference", "bare", "instrumented")
_GOAL_SHARE, _PACKAGED_SHARE, _REPLAYED_SHARE = 0.05, 0.02, 0.1
_FITTING_SHARE = 0.7  # of the chances to use a pulser, damper, pad or steam
_DEADLINE = 'deadline = "12 h"'  # days of cold tempering would fill the hours and test nothing
_RECIPE_TRIES = 200
_USUAL_STAGE_S, _USUAL_GOAL_S = 900.0, 3 * 3600.0
_ROOM_K = 7.0  # either way, before the plant's own spread


@dataclass(frozen=True)
class Options:
    """All that a soak's batches depend on."""

    seed: int = 0
    rig: str | None = None  # else the packaged ones in turn
    recipes: tuple[str, ...] = ()  # else random ones
    faults: tuple[str, ...] = ()  # else all
    wires: bool = False

    @property
    def rigs(self) -> list[Rig]:
        return [_rig(name) for name in ([self.rig] if self.rig else _PACKAGED_RIGS[: 1 if self.recipes else None])]

    def check(self) -> None:
        """Refuse now what no batch could run."""
        _rig.cache_clear()
        for rig in self.rigs:
            rig.check_may_heat()
            for recipe in self.recipes:
                _check_goal(load_batch(recipe, rig))
        known = list(dict.fromkeys(name for rig in self.rigs for name in possible_on(rig.equipment.roles)))
        for name in self.faults:
            if name not in known:
                raise InputError(f'--fault: this rig can have no fault called "{name[:100]}". {suggest(name, known)}')


@dataclass(frozen=True)
class Scenario:
    name: str
    seed: int  # of its plant and its operator
    batch: Batch
    design: Design
    habits: Habits
    episodes: list[Episode]
    is_replayed: bool
    wires: bool


def draw_scenario(options: Options, number: int) -> Scenario:
    random = Random(f"soak {options.seed} {number}")
    rig = random.choice(options.rigs)
    batch = load_batch(random.choice(options.recipes), rig) if options.recipes else _draw_batch(random, rig)
    stages = batch.setup.recipe.stages
    length_s = sum((stage.duration_s or _USUAL_STAGE_S) + 150 for stage in stages) or _USUAL_GOAL_S
    names = [name for name in possible_on(rig.equipment.roles) if name in options.faults or not options.faults]
    return Scenario(
        name=f"soak-{options.seed}-{number}{'-wires' if options.wires else ''}",
        seed=random.randrange(10**9),
        batch=batch,
        design=_draw_design(random, rig.equipment),
        habits=random.choice((PUNCTUAL, TYPICAL)),
        episodes=draw_episodes(random, names, length_s, changes=4 * (len(stages) or 6)),
        is_replayed=number == 0 or random.random() < _REPLAYED_SHARE,
        wires=options.wires,
    )


@cache
def _rig(name: str) -> Rig:
    return load_rig(name)


def _check_goal(batch: Batch) -> None:
    if goal := batch.setup.recipe.goal:
        try:
            first_plan(batch.setup, goal)
        except InputError as error:
            raise InputError(f"{batch.recipe_source}: {error}") from None


def _draw_design(random: Random, equipment: Equipment) -> Design:
    """No rig is quite what its file says, and no room."""
    design, mains = design_of(equipment), random.uniform(0.9, 1.1)
    return replace(
        design,
        heater_w=design.heater_w * mains,
        oven_w=design.oven_w * mains,
        element_lag_s=design.element_lag_s * random.uniform(0.8, 1.25),
        oven_loss_w_k=design.oven_loss_w_k * random.uniform(0.8, 1.25),
        probe_lag_s=random.uniform(2, 4),
        probe_step_k=random.choice((0.1, 0.1, 0.1, 0.25, 0.25, 1.0)),
        room_c=max(design.room_c + random.uniform(-_ROOM_K, _ROOM_K), 0.0),
        room_swing_k=random.uniform(0.5, 4),
    )


def _draw_batch(random: Random, rig: Rig) -> Batch:
    """Recipes are drawn until the rig's own checks accept one."""
    for _ in range(_RECIPE_TRIES):
        try:
            batch = parse_batch(_draw_recipe(random, rig.equipment), "a random recipe", Path(), rig)
            _check_goal(batch)
        except InputError as error:
            refusal = error
        else:
            return batch
    raise InputError(f"{rig.source}: no random recipe suits this rig ({refusal}) Name a recipe of your own.")


def _draw_recipe(random: Random, equipment: Equipment) -> str:
    luck, initial_wb = random.random(), random.uniform(16, 26)
    if luck < _PACKAGED_SHARE:
        text = packaged_recipe_text(random.choice(usual_names("recipe")))
        return text + _DEADLINE * ("[goal]" in text)
    load_kg = random.uniform(0.3, 2.5) * equipment.dryer.area_m2 / Dryer().area_m2
    lines = ['material = "rice-long"', f'load = "{load_kg:.3f} kg"', f'initial_moisture = "{initial_wb:.1f} %wb"']
    if equipment.pulser and random.random() < _FITTING_SHARE:
        lines.append("pulsed = true")
    if luck < _PACKAGED_SHARE + _GOAL_SHARE:
        lines += [
            "[goal]",
            _DEADLINE,
            f'moisture = "{max(initial_wb - random.uniform(1.5, 6), 12.5):.1f} %wb"',
            f'minimize = "{random.choice(("time", "time", "energy"))}"',
            f'max_air_temperature = "{min(random.randint(45, 65), equipment.limits.max_air_c):g} C"',
        ]
    else:
        for kind in "dry", *random.choices(("dry", "temper", "cool", "weigh"), (4, 4, 1, 1), k=random.randint(0, 4)):
            lines += ["[[stage]]", f'kind = "{kind}"', *_draw_supply(random, kind, equipment, initial_wb)]
    return "\n".join(lines) + "\n"


def _draw_keys(random: Random, kind: str, equipment: Equipment, initial_wb: float) -> list[str]:
    limits, keys = equipment.limits, {}
    if kind != "weigh":
        keys["duration"] = f"{random.randint(20, 3600 if kind == 'temper' else 600 if kind == 'cool' else 1800)} s"
    if kind in ("dry", "cool") and "fan" not in equipment.switched and random.random() < 0.7:
        keys["air_velocity"] = f"{random.uniform(limits.least_demand_m_s, 0.85 * equipment.dryer.full_fan_m_s):.2f} m/s"
    if kind == "dry":
        keys["air_temperature"] = f"{random.uniform(30, limits.max_air_c):.0f} C"
        if random.random() < 0.2:
            keys["until_moisture"] = f"{initial_wb - random.uniform(1, 5):.1f} %wb"
    if kind == "temper" and equipment.has_oven:
        keys |= random.choice(
            ({}, {"place": "column"}, {"temperature": f"{random.uniform(30, limits.max_oven_c):.0f} C"})
        )
    if kind == "temper" and random.random() < 0.1:
        del keys["duration"]
        keys["until_relaxed"] = f"{random.randint(30, 70)} %"
    return [f'{key} = "{value}"' for key, value in keys.items()]


def _draw_supply(random: Random, kind: str, equipment: Equipment, initial_wb: float) -> list[str]:
    """A stage's keys, with whatever else the rig can do to the air."""

    def uses(role: str, *kinds: str) -> bool:
        return role in equipment.roles and kind in kinds and random.random() < _FITTING_SHARE

    if uses("steam_valve", "dry"):
        steam_c = random.uniform(LEAST_STEAM_C, equipment.limits.max_air_c)
        return ["steam = true", f'air_temperature = "{steam_c:.0f} C"', f'duration = "{random.randint(20, 600)} s"']
    keys = _draw_keys(random, kind, equipment, initial_wb)
    if uses("recycle_damper", "dry"):
        keys.append(f'recycle = "{random.randint(20, 80)} %"')
    return keys + ["pad = true"] * uses("pad_pump", "dry", "cool")
