"""The parts that can stand before the fan. Each offers gas in some state, and is told afterwards how much was drawn."""

from collections.abc import Set
from math import exp

from sim_plant.design import Design
from sim_plant.dew import Drain, adiabatic
from sim_plant.vapour import BOILING_C, VAPOUR_J_KG_K, Pocket, enthalpy_j_kg, humid_j_kg_k, temperature_of

_MOST_RECYCLED = 0.95  # no damper shuts tight
_RETURN_HOLDS_S = 2.0  # of the full airflow
_STILL_AIR_LAG_S = 60.0  # for the air in the return duct to take its metal's temperature
_PUREST_STEAM = 0.999  # by mass. The trace of air keeps its humidity finite


class Pad:
    def __init__(self, design: Design) -> None:
        self.pump = False
        self.wet_bulb_c = 0.0
        self._design = design
        self._wetness = 0.0

    def step(self, dt_s: float, faults: Set[str], air_c: float, humidity: float) -> tuple[float, float]:
        """Returns the air that leaves it."""
        if self.pump and "pad-dry" not in faults:
            self._wetness += (1 - self._wetness) * (1 - exp(-dt_s / self._design.pad_wetting_s))
        else:
            self._wetness *= exp(-dt_s / self._design.pad_drying_s)
        if self._wetness < 1e-9:
            return air_c, humidity
        self.wet_bulb_c, saturated = adiabatic(air_c, humidity)
        share = self._design.pad_efficiency * self._wetness
        heat_j_kg = (1 - share) * enthalpy_j_kg(air_c, humidity) + share * enthalpy_j_kg(self.wet_bulb_c, saturated)
        humidity += share * (saturated - humidity)
        return temperature_of(heat_j_kg, humidity), humidity


class Preheater:
    """Heat pipes, as one store at the temperature of the fresh air that leaves them."""

    def __init__(self, design: Design, room_c: float) -> None:
        self.leaving_c = room_c
        self.capacity_j_k = design.duct_size * design.preheater_j_k
        self._effectiveness = design.preheater_effectiveness

    def exchange(self, air_kg: float, fresh: tuple[float, float], vented: tuple[float, float]) -> float:
        """`air_kg` of dry air passes on each side. Returns the temperature at which the exhaust leaves."""
        (fresh_c, fresh_humidity), (vented_c, vented_humidity) = fresh, vented
        fresh_j_kg_k, vented_j_kg_k = humid_j_kg_k(fresh_humidity), humid_j_kg_k(vented_humidity)
        taken_j_kg = self._effectiveness * min(fresh_j_kg_k, vented_j_kg_k) * (vented_c - fresh_c)
        self.leaving_c += air_kg * (taken_j_kg - fresh_j_kg_k * (self.leaving_c - fresh_c)) / self.capacity_j_k
        return vented_c - taken_j_kg / vented_j_kg_k


class Recycler:
    """The damper, and the duct that brings exhaust back to it."""

    def __init__(self, design: Design, room_c: float, humidity: float) -> None:
        self.demand = self.share = 0.0
        self.metal_c = room_c
        self.capacity_j_k = design.duct_size * design.return_j_k
        self.air = Pocket()
        self.air.add(_RETURN_HOLDS_S * design.full_fan_m_s * design.area_m2 * 1.2, room_c, humidity)
        self._film_w_k = design.duct_size * design.return_air_w_k
        self._stroke_s = design.damper_stroke_s

    def travel(self, dt_s: float, faults: Set[str]) -> None:
        if "damper-stuck" not in faults:
            reach = dt_s / self._stroke_s
            self.share = min(max(self.demand, self.share - reach), self.share + reach, _MOST_RECYCLED)

    def exchange(self, dt_s: float, air_kg: float, air_c: float, humidity: float, drain: Drain) -> None:
        """`air_kg` has gone to the fan, and as much exhaust takes its place."""
        held_c, held_humidity = self.air.state
        given_j = self.air.air_kg * humid_j_kg_k(held_humidity) * (held_c - self.metal_c) * dt_s / _STILL_AIR_LAG_S
        if air_kg:
            self.air.take(air_kg)
            film_j_k, air_j_k = self._film_w_k * dt_s, air_kg * humid_j_kg_k(humidity)
            drop_k = (1 - exp(-film_j_k / air_j_k)) * (air_c - self.metal_c)
            air_c -= drop_k
            self.metal_c += air_j_k * drop_k / self.capacity_j_k
            self.metal_c, humidity = drain.dew(air_kg, air_c, humidity, film_j_k, self.metal_c, self.capacity_j_k)
            self.air.add(air_kg, *drain.demist(air_kg, air_c, humidity))
        self.air.heat_j -= given_j
        self.metal_c += given_j / self.capacity_j_k


class SteamLoop:
    """The valve, the boiler and the cyclone. Once steam has been let in, gas reaches the fan as warm as the cyclone.

    Vapour under 100 °C there stands for wet steam of the same enthalpy, which the heater dries.
    """

    def __init__(self, design: Design, room_c: float) -> None:
        self.coil = self.is_open = self.flows = self.in_use = False
        self.share = 0.0  # of the fan's gas, by mass
        self.cyclone_c = room_c
        self.capacity_j_k = design.duct_size * design.cyclone_j_k
        self._purge_s = design.steam_purge_s

    def switch(self, faults: Set[str]) -> None:
        self.is_open = self.coil or (self.is_open and "steam-valve-stuck" in faults)
        self.flows = self.is_open and "boiler-dead" not in faults

    def purge(self, dt_s: float) -> None:
        self.in_use |= self.flows
        wanted = _PUREST_STEAM if self.flows else 0.0
        self.share = wanted + (self.share - wanted) * exp(-dt_s / self._purge_s)

    def exchange(self, air_kg: float, air: tuple[float, float], back_kg: float, back_c: float, new_kg: float) -> None:
        """Air, steam from the column and new steam from the boiler all leave at the cyclone's temperature."""
        (air_c, humidity), metal_c = air, self.cyclone_c
        steam_j = VAPOUR_J_KG_K * (back_kg * (back_c - metal_c) + new_kg * (BOILING_C - metal_c))
        self.cyclone_c += (air_kg * humid_j_kg_k(humidity) * (air_c - metal_c) + steam_j) / self.capacity_j_k
