"""A recorded run as a drying curve: what was measured, never what was estimated."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from controller.core.signals import GOOD
from controller.errors import InputError
from controller.logs.curves import Curve, Curves
from controller.logs.options import counted
from controller.records.happenings import measurements
from controller.records.journal import Journal, Record
from models import air
from models.material import Material

_MAX_TICK_S = 10.0  # a longer silence is an outage, and so a rest
_MAX_REST_S = 600.0
_STEADY_K = 1.0
_ROLES = ("inlet", "airflow", "room", "room_humidity")


@dataclass
class _FirstPass:
    """The thin-layer equations know nothing of tempering, so only the first steady spell of drying counts."""

    clock_s: list[float] = field(default_factory=list)
    dried_s: list[float] = field(default_factory=list)  # by each of those times
    readings: dict[str, list[float]] = field(default_factory=lambda: {role: [] for role in _ROLES})
    setpoint_c: float | None = None
    rested_s: float = 0.0
    end_s: float = np.inf  # when the grain next dried in some other way

    def follow(self, record: Record) -> None:
        now_s, status = record.inputs.time_s, record.decision.status
        if now_s >= self.end_s:
            return
        step_s = now_s - self.clock_s[-1] if self.clock_s else 0.0
        # The contactor closes only once the air is known to blow.
        drying = status.phase == "dry" and record.decision.outputs.heater_contactor and step_s <= _MAX_TICK_S
        begun = self.setpoint_c is not None
        changed = abs((status.setpoint_c or 0.0) - (self.setpoint_c or 0.0)) > _STEADY_K
        if begun and (status.phase in ("cool", "cool-down") or (drying and (changed or self.rested_s > _MAX_REST_S))):
            self.end_s = now_s
            return
        self.clock_s.append(now_s)
        self.dried_s.append((self.dried_s[-1] if self.dried_s else 0.0) + (step_s if drying else 0.0))
        self.rested_s = 0.0 if drying or not begun else self.rested_s + step_s
        if drying:
            self.setpoint_c = self.setpoint_c if begun else status.setpoint_c
            for role, values in self.readings.items():
                reading = record.inputs.readings.get(role)
                if reading and reading.quality == GOOD and reading.value is not None:
                    values.append(reading.value)

    def usual(self, role: str, otherwise: float) -> float:
        return float(np.median(self.readings[role])) if self.readings[role] else otherwise


def curve_of_run(path: Path) -> tuple[Curves, Material]:
    """The run's curve, and the material that it was run with."""
    first = _FirstPass()
    with Journal(path) as journal:
        setup, name, simulated = journal.setup, journal.run_id, "simulation" in journal.facts
        for record in journal.records():
            first.follow(record)
        used = sorted((each for each in measurements(journal) if each.use == "used"), key=lambda each: each.time_s)
    spilt_s = min((each.time_s for each in used if each.spilt), default=np.inf)
    recipe, room = setup.recipe, setup.equipment.room
    points, later, spilt = [(0.0, recipe.initial_db)], 0, 0
    for each in used:
        if each.time_s > first.end_s:
            later += 1
        elif each.kind == "weighing" and each.time_s >= spilt_s:
            spilt += 1
        elif each.moisture_db is not None:
            points.append((float(np.interp(each.time_s, first.clock_s, first.dried_s)) / 60, each.moisture_db))
    if first.setpoint_c is None or len(points) == 1:
        raise InputError(
            f"run {name}: its first drying pass has no weighing or moisture sample, and an estimate is no measurement. "
            'Put stages of kind = "weigh" between short drying stages.'
        )
    warnings = [f"Run {name} is simulated."] if simulated else []
    if later:
        warnings.append(f"Run {name}: left out {counted(later, 'measurement')} made after a rest or a change of air.")
    if spilt:
        warnings.append(f"Run {name}: left out {counted(spilt, 'weighing')} made once grain was spilt.")
    if not first.readings["room_humidity"]:
        warnings.append(f"Run {name}: nothing measured the room's humidity, so its rig file's was used.")
    air_c = first.usual("inlet", first.setpoint_c)
    water = air.humidity_ratio(first.usual("room", room.temperature_c), first.usual("room_humidity", room.rh_percent))
    time_min, moistures = np.array(points).T
    curve = Curve(
        name,
        time_min,
        "moisture_db",
        moistures,
        air_c=air_c,
        rh_percent=air.relative_humidity(air_c, water),
        air_m_s=first.usual("airflow", setup.equipment.dryer.usual_m_s),
        initial_db=recipe.initial_db,
    )
    return Curves([curve], (f"Run {name}: time counts while hot air blew.",), tuple(warnings)), setup.material
