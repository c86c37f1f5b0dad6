"""Walks a lot through a list of stages as the sequencer would, with the estimator's own model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, inf
from typing import NamedTuple

from controller.core.equipment import Equipment
from controller.core.estimator import Belief
from controller.core.estimator.belief import gap_db, relaxation_percent
from controller.core.estimator.entries import Weighing
from controller.core.estimator.lot import Lot, Spell, humidity_effect_db
from controller.core.planner import habits
from controller.core.planner.risk import Moment, Risk, judge
from controller.core.sequencer import COOL_DOWN_S, COOLED_K, MAX_UNTIL_S
from controller.core.stages import Stage, oven_temperature_c, tempering_place
from models.exposure import Draught, blown, settling

_GROWTH = 1.5


class Point(NamedTuple):
    time_s: float  # from the belief
    moisture_db: float
    sigma_db: float  # given the weighings to come
    grain_c: float


class Step(NamedTuple):
    """One stage, with the preheating before it and the fan's run-on after it."""

    stage: Stage | None  # None is the automatic cool-down
    duration_s: float
    energy_kwh: float
    temperature_c: float | None  # of the air, or of the oven
    end_db: float
    sigma_db: float
    relaxation_percent: float
    unfinished: bool  # its condition was never met

    @property
    def kind(self) -> str:
        return self.stage.kind if self.stage else "cool"


@dataclass(frozen=True)
class Forecast:
    steps: tuple[Step, ...]
    path: tuple[Point, ...]
    risk: Risk
    extrapolations: tuple[str, ...]

    @property
    def duration_s(self) -> float:
        return self.path[-1].time_s

    @property
    def energy_kwh(self) -> float:
        return sum(step.energy_kwh for step in self.steps)

    @property
    def end_db(self) -> float:
        return self.path[-1].moisture_db

    @property
    def sigma_db(self) -> float:
        return self.path[-1].sigma_db


def forecast(stages: Sequence[Stage], belief: Belief, equipment: Equipment, spent_s: float = 0.0) -> Forecast:
    """The stages that are left, then the cool-down. `spent_s` of the first stage's duration has gone already."""
    walk, steps = _Walk(belief, equipment), []
    for index, stage in enumerate([*stages, None]):
        start_s, start_j = walk.time_s, walk.energy_j
        temperature_c, met = None, True
        if stage is None:
            walk.cool_down()
        else:
            timed_s = None if stage.duration_s is None else max(stage.duration_s - (0 if index else spent_s), 0.0)
            temperature_c = stage.air_c
            if stage.kind == "temper" and tempering_place(stage, equipment.has_oven) == "oven":
                temperature_c = oven_temperature_c(stages, index, equipment.limits.max_oven_c) or walk.now.grain_c
            if not index and belief.air_m_s and stage.kind in ("temper", "weigh"):
                walk.run_on()
            met = walk.follow(stage, timed_s, temperature_c) or timed_s is not None
            if stage.kind == "dry" and index + 1 < len(stages) and stages[index + 1].kind in ("temper", "weigh"):
                walk.run_on()
        lot, used = walk.now.lot, (walk.time_s - start_s, (walk.energy_j - start_j) / 3.6e6)
        steps.append(Step(stage, *used, temperature_c, lot.moisture_db, lot.sigma_db, walk.relaxed(walk.now), not met))
    risk = judge(belief.lot.material, walk.moments)
    return Forecast(tuple(steps), tuple(walk.path), risk, tuple(walk.extrapolations))


class _State(NamedTuple):
    lot: Lot
    grain_c: float
    inlet_c: float
    drying_db_s: float = 0.0


class _Walk:
    def __init__(self, belief: Belief, equipment: Equipment) -> None:
        self._belief, self._equipment, self._material = belief, equipment, belief.lot.material
        self.now = _State(belief.lot, belief.grain_c, belief.inlet_c)
        self.time_s = self.energy_j = 0.0
        self.path: list[Point] = []
        self.moments: list[Moment] = []
        self.extrapolations = dict.fromkeys(self._material.extrapolations(initial_db=belief.lot.stated_db))
        self._place, self._blowing, self._rest_gap_db = belief.place, bool(belief.air_m_s), belief.rest_gap_db
        self._air_m_s = belief.air_m_s or equipment.dryer.usual_m_s
        self._fan_c = belief.room_c + habits.FAN_WARMTH_K
        self._oven_is_warm, self._said_air = belief.place == "oven", False
        self._note()

    def follow(self, stage: Stage, timed_s: float | None, temperature_c: float | None) -> bool:
        """Returns whether the stage's condition was met."""
        if stage.kind == "weigh":
            self._weigh()
            return True
        longest_s = MAX_UNTIL_S[stage.kind] if timed_s is None else timed_s
        if stage.kind == "temper":
            return self._temper(temperature_c, longest_s, stage.until_relaxed_percent or inf)
        self._air_m_s = stage.air_m_s or self._air_m_s
        if stage.air_c is None:
            return self._blow(None, longest_s, lambda state: state.grain_c - (stage.until_c or -inf))
        if self._place != "column":
            self._spend(habits.PREHEAT_S, 1.5 * self._blowing_w(stage.air_c))
            self.now = self.now._replace(inlet_c=stage.air_c)
        return self._blow(stage.air_c, longest_s, lambda state: state.lot.moisture_db - (stage.until_db or -inf))

    def run_on(self) -> None:
        self._blow(None, habits.run_on_s(self._equipment, self._belief, self.now.inlet_c))

    def cool_down(self) -> None:
        if self._place != "bench":
            shortest_s, longest_s = COOL_DOWN_S
            self._blow(None, shortest_s)
            self._blow(None, longest_s - shortest_s, lambda state: state.grain_c - self._fan_c - COOLED_K)

    def relaxed(self, state: _State) -> float:
        return 0.0 if self._blowing else relaxation_percent(gap_db(state.lot, state.lot.modes), self._rest_gap_db)

    def _weigh(self) -> None:
        self._rest(self._belief.room_c, self._belief.settings.column_lag_s, habits.WEIGHING_S, 0.0)
        lot, load_kg = self.now.lot, self._belief.load_kg
        expected = Weighing(0.0, lot.mass * load_kg, self._belief.settings.weighing_kg, load_kg)
        self.now = self.now._replace(lot=expected.applied(lot))
        self._note()

    def _temper(self, oven_c: float | None, longest_s: float, until_percent: float) -> bool:
        belief, power_w = self._belief, 0.0
        around_c, lag_s = belief.room_c, belief.settings.column_lag_s
        if oven_c is not None:
            around_c, lag_s, power_w = (
                oven_c,
                belief.settings.oven_lag_s,
                habits.oven_w(self._equipment, belief, oven_c),
            )
            self.energy_j += 0.0 if self._oven_is_warm else habits.oven_warm_up_j(self._equipment, belief, oven_c)
            self._oven_is_warm = True
        self._place = "column" if oven_c is None else "oven"
        return self._rest(around_c, lag_s, longest_s, power_w, until_percent)

    def _rest(
        self, around_c: float, lag_s: float, longest_s: float, power_w: float, until_percent: float = inf
    ) -> bool:
        if self._blowing:
            self._blowing, self._rest_gap_db = False, gap_db(self.now.lot, self.now.lot.modes)

        def after(dt_s: float) -> _State:
            lot, grain_c, inlet_c, _ = self.now
            grain_c, fourier = settling(self._material, around_c, lag_s, dt_s, grain_c, lot.moisture_db)
            inlet_c = self._fan_c + (inlet_c - self._fan_c) * exp(-dt_s / habits.IDLE_LAG_S)
            return _State(lot.after(Spell(dt_s, fourier)), grain_c, inlet_c)

        return self._advance(after, 600.0, longest_s, power_w, lambda state: until_percent - self.relaxed(state))

    def _blow(self, air_c: float | None, longest_s: float, left: Callable[[_State], float] = lambda _: inf) -> bool:
        belief, material, towards_c = self._belief, self._material, max(air_c or self._fan_c, self._fan_c)
        area_m2_kg = self._equipment.dryer.area_m2 / (self.now.lot.solids * belief.load_kg)
        lag_s = habits.WARMING_LAG_S if air_c else habits.COOLING_LAG_S
        self._place, self._blowing = "column", True
        bed_air = [0.0, 0.0]

        def after(dt_s: float) -> _State:
            lot, grain_c, inlet_c, drying_db_s = self.now
            gap_k, kept = inlet_c - towards_c, exp(-dt_s / lag_s)
            mean_c = towards_c + gap_k * (1 - kept) * lag_s / dt_s
            draught = Draught(mean_c, belief.humidity_ratio, self._air_m_s, area_m2_kg)
            grain_c, fourier, *bed_air[:] = blown(material, draught, dt_s, grain_c, lot.moisture_db, drying_db_s)
            doubt_db = humidity_effect_db(material, bed_air[0], bed_air[1], belief.humidity_sigma)
            dried = lot.after(Spell(dt_s, fourier, material.equilibrium_db(*bed_air), doubt_db))
            drying_db_s += ((lot.moisture_db - dried.moisture_db) / dt_s - drying_db_s) * min(dt_s / (dt_s + 10), 0.8)
            return _State(dried, grain_c, towards_c + gap_k * kept, drying_db_s)

        met = self._advance(after, 10.0, longest_s, self._blowing_w(air_c), left)
        if air_c and bed_air[0] and not self._said_air and (notes := material.extrapolations(*bed_air)):
            self._said_air = True
            self.extrapolations.update(dict.fromkeys(notes))
        return met

    def _advance(
        self,
        after: Callable[[float], _State],
        dt_s: float,
        longest_s: float,
        power_w: float,
        left: Callable[[_State], float],
    ) -> bool:
        """Take ever longer steps, until `left` falls to zero or the time is up."""
        end_s = self.time_s + longest_s
        while (before := left(self.now)) > 0:
            dt_s = min(dt_s, end_s - self.time_s)
            if dt_s < 1e-3:
                return False
            state = after(dt_s)
            met = left(state) <= 0
            for _ in range(2 if met else 0):  # the secant method, to end on the condition
                dt_s = max(dt_s * min(before / max(before - left(state), 1e-12), 1.5), 1e-3)
                state = after(dt_s)
            self.now = state
            self._spend(dt_s, power_w)
            self._note()
            if met:
                break
            dt_s *= _GROWTH
        return True

    def _blowing_w(self, air_c: float | None) -> float:
        return habits.blowing_w(self._equipment, self._belief, self._air_m_s, air_c)

    def _spend(self, dt_s: float, power_w: float) -> None:
        self.time_s += dt_s
        self.energy_j += power_w * dt_s

    def _note(self) -> None:
        lot, grain_c = self.now.lot, self.now.grain_c
        self.path.append(Point(self.time_s, lot.moisture_db, lot.sigma_db, grain_c))
        mean_db, surface_db, centre_db = (self._material.modes().landmarks @ lot.modes).tolist()
        relaxed = None if self._blowing else self.relaxed(self.now)
        self.moments.append(Moment(mean_db, surface_db, centre_db, grain_c, relaxed))
