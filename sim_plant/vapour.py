"""Moist air at sea level, in forms cheap enough to run every simulated second.

Enthalpies count from dry air and liquid water at 0 °C. A humidity is kg of vapour per kg of dry air.
"""

from dataclasses import dataclass
from math import exp, inf, log, sqrt

from models.air import KELVIN, PRESSURE_PA

AIR_J_KG_K = 1006.0
VAPOUR_J_KG_K = 1860.0
WATER_J_KG_K = 4186.0
LATENT_J_KG = 2.501e6
BOILING_C = 100.0
_MOLAR_RATIO = 0.621945
_MAX_VAPOUR_PA = 0.95 * PRESSURE_PA  # keeps a humidity finite at and above the boiling point


def saturation_pa(temperature_c: float) -> float:
    """Buck's equation for the vapour pressure over water.

    >>> round(saturation_pa(50.0), -1)
    12350.0
    """
    return 611.21 * exp((18.678 - temperature_c / 234.5) * temperature_c / (257.14 + temperature_c))


def humidity_at(vapour_pa: float) -> float:
    if vapour_pa > _MAX_VAPOUR_PA:
        vapour_pa = _MAX_VAPOUR_PA
    return _MOLAR_RATIO * vapour_pa / (PRESSURE_PA - vapour_pa)


def rh_percent(temperature_c: float, humidity: float) -> float:
    return relative_percent(humidity, saturation_pa(temperature_c))


def relative_percent(humidity: float, saturated_pa: float) -> float:
    percent = 100 * PRESSURE_PA * humidity / (_MOLAR_RATIO + humidity) / saturated_pa
    return percent if percent < 100 else 100.0


def dry_air_kg_m3(temperature_c: float, humidity: float) -> float:
    return PRESSURE_PA / (287.042 * (temperature_c + KELVIN) * (1 + humidity / _MOLAR_RATIO))


def enthalpy_j_kg(temperature_c: float, humidity: float) -> float:
    return AIR_J_KG_K * temperature_c + humidity * (LATENT_J_KG + VAPOUR_J_KG_K * temperature_c)


def temperature_of(heat_j_kg: float, humidity: float) -> float:
    return (heat_j_kg - humidity * LATENT_J_KG) / humid_j_kg_k(humidity)


def humid_j_kg_k(humidity: float) -> float:
    return AIR_J_KG_K + VAPOUR_J_KG_K * humidity


def latent_j_kg(temperature_c: float) -> float:
    return LATENT_J_KG + (VAPOUR_J_KG_K - WATER_J_KG_K) * temperature_c


def partial_pa(humidity: float) -> float:
    return PRESSURE_PA * humidity / (_MOLAR_RATIO + humidity)


def saturated_humidity(temperature_c: float) -> float:
    """Infinite above the boiling point."""
    vapour_pa = saturation_pa(temperature_c)
    return _MOLAR_RATIO * vapour_pa / (PRESSURE_PA - vapour_pa) if vapour_pa < PRESSURE_PA else inf


def dew_point_c(humidity: float) -> float:
    """
    >>> round(dew_point_c(saturated_humidity(60.0)), 6)
    60.0
    """
    power = log(partial_pa(humidity) / 611.21)
    half_c = 234.5 * (18.678 - power) / 2
    return half_c - sqrt(half_c**2 - 234.5 * 257.14 * power)


@dataclass(slots=True)
class Pocket:
    """Some well-mixed moist air."""

    air_kg: float = 0.0
    vapour_kg: float = 0.0
    heat_j: float = 0.0

    @property
    def state(self) -> tuple[float, float]:
        """Its temperature and humidity."""
        humidity = self.vapour_kg / self.air_kg
        return temperature_of(self.heat_j / self.air_kg, humidity), humidity

    def add(self, air_kg: float, temperature_c: float, humidity: float) -> None:
        self.air_kg += air_kg
        self.vapour_kg += air_kg * humidity
        self.heat_j += air_kg * enthalpy_j_kg(temperature_c, humidity)

    def take(self, air_kg: float) -> tuple[float, float]:
        state = self.state
        self.add(-air_kg, *state)
        return state
