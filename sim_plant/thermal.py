"""The metal that stores heat: the air's path through the dryer, and the oven."""

from math import exp, sqrt

from models.air import KELVIN
from sim_plant.design import Design
from sim_plant.dew import Drain
from sim_plant.vapour import AIR_J_KG_K, humid_j_kg_k

_PLENUM_J_K = 13.0  # 12 litres of air between the heater and the grain
_STILL_W_K = 2.0  # natural convection between that air and the steel round it
_GLOW_K = 1075.0  # where the elements settle at full power with no airflow
_OVEN_ELEMENT_RISE_K = 160.0


def _exchange_w_k(film_w_k: float, air_w_k: float) -> float:
    """Heat per kelvin between a surface and the air that arrives at it."""
    return air_w_k * (1 - exp(-film_w_k / air_w_k)) if air_w_k else 0.0


class AirPath:
    """Elements, then duct and distributor, then the column's wall. `air_w_k` is the airflow times its specific heat."""

    def __init__(self, design: Design, room_c: float) -> None:
        self._design = design
        self._size = design.duct_size
        self._usual_w_k = design.full_fan_m_s / 2 * design.area_m2 * 1.09 * AIR_J_KG_K
        self._fins_w_k = 1.18 * design.heater_w / design.element_rise_k  # the air warms on its way past them
        self._element_j_k = design.element_lag_s * _exchange_w_k(self._fins_w_k, self._usual_w_k)
        self._glow_w_k4 = design.heater_w / _GLOW_K**4
        self.element_c = self.duct_c = self.inlet_c = self.wall_c = self.exhaust_c = room_c
        self.lost_j = 0.0  # to the room, through the metal

    @property
    def heat_j(self) -> float:
        design = self._design
        steel_j = design.duct_j_k * self.duct_c + design.wall_j_k * self.wall_c
        return self._element_j_k * self.element_c + self._size * (steel_j + _PLENUM_J_K * self.inlet_c)

    def heat(
        self, dt_s: float, air_w_k: float, room_c: float, blower_w: float, heater_w: float, warmer_k: float = 0.0
    ) -> None:
        """From the fan, whose intake is `warmer_k` above the room, to the distributor."""
        design, size, element_c, duct_c = self._design, self._size, self.element_c, self.duct_c
        flow = air_w_k / self._usual_w_k
        air_c = room_c + warmer_k + blower_w / air_w_k if air_w_k else room_c
        # Moving air sweeps up what the elements shed to their casing; in still air it leaks away.
        shed_w = self._glow_w_k4 * ((element_c + KELVIN) ** 4 - (room_c + KELVIN) ** 4)
        shed_w = (shed_w + 0.025 * self._fins_w_k * (element_c - room_c)) / (1 + 30 * flow)
        fins_w_k = _exchange_w_k(self._fins_w_k * flow**0.6, air_w_k)
        rise_k = (heater_w - shed_w - fins_w_k * (element_c - air_c)) / (self._element_j_k / dt_s + fins_w_k / 2)
        self.element_c += rise_k

        steel_w = 0.0
        if air_w_k:
            air_c += fins_w_k * (element_c + rise_k / 2 - air_c) / air_w_k
            steel_w = _exchange_w_k(size * design.duct_air_w_k * sqrt(flow), air_w_k) * (air_c - duct_c)
            air_c -= steel_w / air_w_k
        held_w_k, still_w_k = size * _PLENUM_J_K / dt_s, size * _STILL_W_K
        self.inlet_c = (held_w_k * self.inlet_c + air_w_k * air_c + still_w_k * duct_c) / (
            held_w_k + air_w_k + still_w_k
        )
        soak_w = design.soak_share * shed_w
        lost_w = size * design.duct_loss_w_k * (duct_c - room_c)
        steel_w += still_w_k * (self.inlet_c - duct_c) + soak_w - lost_w
        self.duct_c += steel_w * dt_s / (size * design.duct_j_k)
        self.lost_j += (lost_w + shed_w - soak_w) * dt_s

    def vent(self, dt_s: float, air_w_k: float, air_c: float, room_c: float, grain_w: float) -> None:
        """From the top of the bed to the room. `grain_w` is what resting grain gives the wall."""
        design, size, wall_c = self._design, self._size, self.wall_c
        film_w_k = size * design.wall_air_w_k * sqrt(air_w_k / self._usual_w_k)
        taken_w = _exchange_w_k(film_w_k, air_w_k) * (air_c - wall_c)
        self.exhaust_c = air_c - taken_w / air_w_k if air_w_k else wall_c
        lost_w = size * design.wall_loss_w_k * (wall_c - room_c)
        self.wall_c += (taken_w + grain_w - lost_w) * dt_s / (size * design.wall_j_k)
        self.lost_j += lost_w * dt_s

    def demist_inlet(self, air_kg: float, humidity: float, drain: Drain) -> float:
        """Steam that the heater has not dried drops its water under the distributor. Returns the humidity left."""
        self.inlet_c, humidity = drain.demist(air_kg, self.inlet_c, humidity, self._size * _PLENUM_J_K)
        return humidity

    def wet_wall(self, dt_s: float, air_kg: float, humidity: float, drain: Drain) -> float:
        """The exhaust leaves dew on a cold wall, which runs off. Returns the humidity left."""
        design, size = self._design, self._size
        film_j_k = dt_s * size * design.wall_air_w_k * sqrt(air_kg / dt_s * humid_j_kg_k(humidity) / self._usual_w_k)
        self.wall_c, humidity = drain.dew(
            air_kg, self.exhaust_c, humidity, film_j_k, self.wall_c, size * design.wall_j_k
        )
        self.exhaust_c, humidity = drain.demist(air_kg, self.exhaust_c, humidity)
        return humidity


class Oven:
    def __init__(self, design: Design, room_c: float) -> None:
        size = design.oven_w / 800
        self._element_w_k = design.oven_w / _OVEN_ELEMENT_RISE_K
        self._element_j_k = design.oven_lag_s * self._element_w_k
        self._chamber_j_k = size * design.oven_j_k
        self._loss_w_k = size * design.oven_loss_w_k
        self.element_c = self.chamber_c = room_c
        self.lost_j = 0.0

    @property
    def heat_j(self) -> float:
        return self._element_j_k * self.element_c + self._chamber_j_k * self.chamber_c

    def step(self, dt_s: float, heater_w: float, room_c: float, grain_w: float) -> None:
        """`grain_w` is what the grain inside gives the chamber."""
        given_w = self._element_w_k * (self.element_c - self.chamber_c)
        lost_w = self._loss_w_k * (self.chamber_c - room_c)
        self.element_c += (heater_w - given_w) * dt_s / self._element_j_k
        self.chamber_c += (given_w + grain_w - lost_w) * dt_s / self._chamber_j_k
        self.lost_j += lost_w * dt_s
