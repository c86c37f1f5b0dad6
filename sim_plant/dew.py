"""Water that moist air cannot hold: mist, dew on metal, and the wet bulb."""

from collections.abc import Callable
from math import exp

from sim_plant.vapour import (
    BOILING_C,
    WATER_J_KG_K,
    dew_point_c,
    enthalpy_j_kg,
    humid_j_kg_k,
    latent_j_kg,
    saturated_humidity,
)


def crossing(is_short: Callable[[float], bool], low: float, high: float, halvings: int = 24) -> float:
    """The least value that is not short, by bisection.

    >>> round(crossing(lambda x: x * x < 2, 0, 2), 4)
    1.4142
    """
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if is_short(middle) else (low, middle)
    return high


def adiabatic(air_c: float, humidity: float, held_j_kg_k: float = 0.0) -> tuple[float, float]:
    """The saturated state that air reaches by taking up water, or by dropping it, with no heat from outside.

    `held_j_kg_k` is any further heat capacity that shares its temperature, per kg of dry air.
    """
    capacity_j_kg_k = humid_j_kg_k(humidity) + held_j_kg_k

    def humidity_left(end_c: float) -> float:
        return humidity + capacity_j_kg_k * (air_c - end_c) / latent_j_kg(end_c)

    end_c = crossing(lambda at_c: humidity_left(at_c) > saturated_humidity(at_c), min(air_c, 0.0) - 30, BOILING_C + 0.1)
    return end_c, humidity_left(end_c)


class Drain:
    """Takes the liquid water out of the air's path, and keeps count of it."""

    def __init__(self) -> None:
        self.water_kg = self.heat_j = 0.0

    def take(self, water_kg: float, water_c: float) -> None:
        self.water_kg += water_kg
        self.heat_j += water_kg * WATER_J_KG_K * water_c

    def demist(self, air_kg: float, air_c: float, humidity: float, held_j_k: float = 0.0) -> tuple[float, float]:
        """What is left of `air_kg` of dry air once any mist has formed and fallen out."""
        if humidity <= saturated_humidity(air_c):
            return air_c, humidity
        end_c, left = adiabatic(air_c, humidity, held_j_k / air_kg)
        self.take(air_kg * (humidity - left), end_c)
        return end_c, left

    def dew(
        self, air_kg: float, air_c: float, humidity: float, film_j_k: float, metal_c: float, metal_j_k: float
    ) -> tuple[float, float]:
        """Condense on metal that is under the dew point. Returns the metal's temperature and the air's humidity."""
        surface = saturated_humidity(metal_c)
        if humidity <= surface:
            return metal_c, humidity
        contact_kg = air_kg * (1 - exp(-film_j_k / (air_kg * humid_j_kg_k(humidity))))
        given_j_kg = enthalpy_j_kg(air_c, 1.0) - enthalpy_j_kg(air_c, 0.0) - WATER_J_KG_K * metal_c
        room_j = metal_j_k * (dew_point_c(humidity) - metal_c)
        water_kg = min(contact_kg * (humidity - surface), room_j / given_j_kg)
        self.take(water_kg, metal_c)
        return metal_c + water_kg * given_j_kg / metal_j_k, humidity - water_kg / air_kg
