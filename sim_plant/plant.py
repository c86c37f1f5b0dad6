"""The whole rig: outputs go in, time passes, readings come out."""

from collections.abc import Sequence
from math import ceil, inf, isfinite
from random import Random
from typing import NamedTuple

from models.air import KELVIN
from models.errors import ModelError
from models.material import Material
from sim_plant.blower import Blower
from sim_plant.design import Design
from sim_plant.faults import Fault, check_name
from sim_plant.grain import Grain
from sim_plant.heater import Heater, Panel
from sim_plant.lot import USUAL_SPREAD, WIDENING, Spread, draw_lot
from sim_plant.room import Room
from sim_plant.sensors import Sensors
from sim_plant.thermal import AirPath, Oven
from sim_plant.vapour import AIR_J_KG_K, VAPOUR_J_KG_K, dry_air_kg_m3, enthalpy_j_kg, rh_percent

PUBLISHED_RIG = Design()
# Between a sealed kilogram and what is round it, in each place.
_SEALED_W_K = {"bench": 0.7, "column": 0.6, "oven": 2.0}
_SWITCH_OPENS, _SWITCH_CLOSES = 0.18, 0.22  # shares of the full airflow
_SPILT_SHARE = 0.03
_BATCH_STRIDE = 1_000_003  # between the seeds of one plant's lots
_GRAVITY_M_S2 = 9.81


class Truth(NamedTuple):
    """What is really so. The controller sees none of it."""

    time_s: float
    heater_w: float  # electrical, like the next two
    oven_w: float
    fan_w: float
    air_m_s: float
    inlet_c: float  # the air that reaches the grain; without airflow, the still air at the distributor
    element_c: float
    oven_c: float
    grain_c: float
    exhaust_c: float
    room_c: float
    room_rh_percent: float
    moisture_db: float
    surface_db: float  # the outermost cell of the husk
    centre_db: float
    mass_kg: float
    place: str
    energy_kwh: float
    heater_contactor: bool  # really closed
    oven_contactor: bool
    tempering_timer: bool
    pressure_drop_pa: float
    fluidized: bool


class Balances(NamedTuple):
    """What is unaccounted for, as a share of the water that moved and of the electricity used."""

    water: float
    energy: float


class Plant:
    def __init__(
        self, design: Design = PUBLISHED_RIG, seed: int = 0, faults: Sequence[Fault] = (), spread: Spread = USUAL_SPREAD
    ) -> None:
        self.design, self.seed, self.spread = design, seed, spread
        self.time_s = 0.0
        self._random = Random(f"plant {seed}")
        self._room = Room(design, seed, spread)
        room_c = self._bed_c = self._room.temperature_c
        self._exhaust_humidity = self._room.humidity
        self._blower, self._path, self._oven = Blower(design), AirPath(design, room_c), Oven(design, room_c)
        air_offset_k, oven_offset_k = (design.probe_tolerance_k * self._random.uniform(-0.5, 0.5) for _ in range(2))
        self._heater = Heater(design.heater_w, Panel(6.0, 70.0, design.probe_lag_s, air_offset_k, room_c))
        self._oven_heater = Heater(
            design.oven_w, Panel(12.0, 900.0, design.probe_lag_s, oven_offset_k, room_c), "oven-"
        )
        self._fan_percent = 0.0
        self._timer = self._switch = False
        self._electric_j = 0.0
        self._batches = 0
        self.fill(1.0, 17.65)
        self._batches = 0  # the first lot that is asked for is the seed's own
        self._sensors = Sensors(design, seed, self._sensed())
        self._faults = list(faults)
        self._in_force: frozenset[str] = frozenset()
        self._update_faults()

    def fill(self, load_kg: float, stated_db: float, material: Material | None = None) -> None:
        """Put a new lot on the bench, sealed and at room temperature. The balances start afresh."""
        self.lot = draw_lot(self.seed + _BATCH_STRIDE * self._batches, load_kg, stated_db, material, self.spread)
        self._batches += 1
        self._grain = Grain(self.lot, self._room.temperature_c)
        self._place = ""
        self.move("bench")
        self._left_j = self._left_kg = self._moved_kg = 0.0
        self._opening_j, self._opening_kg = self._accounted_j(), self._grain.water_kg
        self._opening_electric_j = self._electric_j

    def move(self, place: str) -> None:
        if place not in _SEALED_W_K:
            raise ModelError(f'the grain cannot go to "{place}". Choose from: {", ".join(_SEALED_W_K)}.')
        if place == "bench" != self._place:  # handling, not the balance, is what limits a weighing
            self._weighing_error_kg = self._random.gauss(0, WIDENING * self.spread.weighing_g / 1000)
        self._place = place

    @property
    def balance_kg(self) -> float:
        """What lies on the balance, with the error of this weighing."""
        return self._grain.mass_kg + self._weighing_error_kg if self._place == "bench" else 0.0

    def drive(self, role: str, value: float | None) -> None:
        """Set an output, which holds until it is set again. A heater obeys its setpoint if it has one."""
        if value is not None and not isfinite(value):
            raise ModelError(f"the output {role} cannot be set to {value}.")
        if "power-cut" in self._in_force:
            value = None
        heater = self._oven_heater if role.startswith("oven") else self._heater
        match role:
            case "heater" | "oven_heater":
                heater.percent = min(100.0, max(0.0, value or 0.0))
            case "heater_setpoint" | "oven_setpoint":
                heater.panel.setpoint_c = value
            case "heater_contactor" | "oven_contactor":
                heater.coil = bool(value)
            case "fan":
                self._fan_percent = min(100.0, max(0.0, value or 0.0))
            case "tempering_timer":
                self._timer = bool(value)
            case _:
                raise ModelError(f'the simulated rig has no output called "{role}".')
        heater.switch(self._in_force)

    def sense(self, role: str) -> float | None:
        """The reading at an instrument's terminals, or None for an open circuit."""
        try:
            return self._sensors.read(role)
        except KeyError:
            raise ModelError(f'the simulated rig has no input called "{role}".') from None

    def panel(self, role: str) -> Panel:
        """The panel controller behind "heater_setpoint" or "oven_setpoint"."""
        return {"heater_setpoint": self._heater, "oven_setpoint": self._oven_heater}[role].panel

    def inject(self, fault: Fault) -> None:
        """Add a fault to a plant that is already running."""
        self._faults.append(fault)
        self._update_faults()

    def active(self, name: str) -> bool:
        check_name(name)
        return name in self._in_force

    def step(self, dt_s: float = 1.0) -> None:
        if not 0 < dt_s <= 1:
            if not 0 <= dt_s < inf:
                raise ModelError(f"the plant cannot step by {dt_s} s.")
            for _ in range(parts := ceil(dt_s)):
                self.step(dt_s / parts)
            return
        self._advance(dt_s)
        self.time_s = round(self.time_s + dt_s, 9)  # so that ten tenths make a second
        self._room.drift_to(self.time_s)
        threshold = _SWITCH_OPENS if self._switch else _SWITCH_CLOSES
        self._switch = self._blower.air_m_s > threshold * self.design.full_fan_m_s
        self._sensors.step(dt_s, self.time_s, self._sensed(), self._room.temperature_c)
        if self.time_s >= self._next_change_s:
            self._update_faults()

    @property
    def truth(self) -> Truth:
        blower, path, grain, room = self._blower, self._path, self._grain, self._room
        return Truth(
            self.time_s,
            self._heater.power_w,
            self._oven_heater.power_w,
            blower.power_w,
            blower.air_m_s,
            path.inlet_c,
            path.element_c,
            self._oven.chamber_c,
            grain.temperature_c,
            path.exhaust_c,
            room.temperature_c,
            room.rh_percent,
            grain.moisture_db,
            grain.kernel.profile_db[-1],
            grain.kernel.profile_db[0],
            grain.mass_kg,
            self._place,
            self._electric_j / 3.6e6,
            self._heater.closed,
            self._oven_heater.closed,
            self._timer,
            blower.bed_pa,
            self._place == "column" and blower.air_m_s >= self.lot.crop.fluidization_m_s,
        )

    def balances(self) -> Balances:
        """Compare what crossed the rig's boundary since the last `fill` with the change in what it holds."""
        water_kg = self._opening_kg - self._grain.water_kg - self._left_kg
        electric_j = self._electric_j - self._opening_electric_j
        energy_j = self._opening_j + electric_j - self._accounted_j()
        return Balances(abs(water_kg) / max(self._moved_kg, 1e-4), abs(energy_j) / max(electric_j, 1e3))

    def _accounted_j(self) -> float:
        path, oven = self._path, self._oven
        return path.heat_j + oven.heat_j + self._grain.heat_j + path.lost_j + oven.lost_j + self._left_j

    def _advance(self, dt_s: float) -> None:
        design, blower, path, oven, grain = self.design, self._blower, self._path, self._oven, self._grain
        faults, place, room_c, humidity = self._in_force, self._place, self._room.temperature_c, self._room.humidity
        for heater, temperature_c in ((self._heater, path.inlet_c), (self._oven_heater, oven.chamber_c)):
            heater.panel.step(dt_s, temperature_c)
            heater.switch(faults)
        blower.step(
            dt_s,
            self._fan_percent / 100,
            cut_off="fan-stall" in faults or "duct-blocked" in faults,
            restricted="duct-restricted" in faults,
            expansion=(path.inlet_c + KELVIN) / (room_c + KELVIN),
            bed_pa=grain.mass_kg * _GRAVITY_M_S2 / design.area_m2 if place == "column" else 0.0,
            lifts_m_s=self.lot.crop.fluidization_m_s,
        )
        if "power-cut" in faults:  # it is only coasting
            blower.power_w = blower.work_w = 0.0
        air_kg_s = blower.air_m_s * design.area_m2 * dry_air_kg_m3(path.inlet_c, humidity)
        fan_heat_w = design.fan_heat_share * blower.work_w
        air_w_k = air_kg_s * (AIR_J_KG_K + VAPOUR_J_KG_K * humidity)
        path.heat(dt_s, air_w_k, room_c, fan_heat_w, self._heater.power_w)

        bed_c, exhaust_humidity, shed_w = path.inlet_c, humidity, 0.0
        if place == "column" and air_kg_s:
            bed_c, exhaust_humidity = grain.blow(dt_s, air_kg_s, blower.air_m_s, bed_c, humidity)
        else:
            around_c = room_c if place == "bench" else oven.chamber_c if place == "oven" else path.wall_c
            shed_w = _SEALED_W_K[place] * grain.dry_kg ** (2 / 3) * (grain.temperature_c - around_c)
            grain.rest(dt_s, -shed_w)
            if place == "column":
                bed_c = grain.temperature_c
        air_w_k = air_kg_s * (AIR_J_KG_K + VAPOUR_J_KG_K * exhaust_humidity)
        path.vent(dt_s, air_w_k, bed_c, room_c, shed_w if place == "column" else 0.0)
        oven.step(dt_s, self._oven_heater.power_w, room_c, shed_w if place == "oven" else 0.0)
        self._bed_c, self._exhaust_humidity = bed_c, exhaust_humidity

        # What leaves is reckoned from the state of the exhaust, not from what each part says that it gave.
        exhaust_w = air_kg_s * (enthalpy_j_kg(path.exhaust_c, exhaust_humidity) - enthalpy_j_kg(room_c, humidity))
        self._left_j += (exhaust_w + blower.power_w - fan_heat_w + (shed_w if place == "bench" else 0.0)) * dt_s
        vapour_kg = air_kg_s * (exhaust_humidity - humidity) * dt_s
        self._left_kg += vapour_kg
        self._moved_kg += abs(vapour_kg)
        self._electric_j += self._power_w() * dt_s

    def _power_w(self) -> float:
        return self._heater.power_w + self._oven_heater.power_w + self._blower.power_w

    def _sensed(self) -> list[float]:
        """The true value behind each input, in the order of `Sensors.roles`."""
        path, blower, room, oven_c = self._path, self._blower, self._room, self._oven.chamber_c
        return [
            *(path.inlet_c, path.inlet_c, self._bed_c, path.exhaust_c, oven_c, oven_c, room.temperature_c),
            *(room.rh_percent, rh_percent(path.exhaust_c, self._exhaust_humidity)),
            *(blower.air_m_s, self._switch, 100 * blower.speed, blower.bed_pa),
            *(1000 * self.balance_kg, self._power_w()),
            *(room.temperature_c, path.wall_c, 0.0),
            *(self._heater.panel.output_percent, self._oven_heater.panel.output_percent),
        ]

    def _update_faults(self) -> None:
        now_s = self.time_s
        self._faults = [fault for fault in self._faults if fault.end_s > now_s]
        began_s = {fault.name: fault.at_s for fault in self._faults if fault.at_s <= now_s}
        self._next_change_s = min((f.at_s if f.at_s > now_s else f.end_s for f in self._faults), default=inf)
        new, self._in_force = began_s.keys() - self._in_force, frozenset(began_s)
        self._sensors.suffer(began_s)
        if "grain-spill" in new:
            self._left_j += _SPILT_SHARE * self._grain.heat_j
            self._left_kg += _SPILT_SHARE * self._grain.water_kg
            self._grain.dry_kg *= 1 - _SPILT_SHARE
        if "power-cut" in new:
            self._fan_percent, self._timer = 0.0, False
        for heater in (self._heater, self._oven_heater):
            if "power-cut" in new:
                heater.percent, heater.coil, heater.panel.setpoint_c = 0.0, False, None
            heater.switch(self._in_force)
