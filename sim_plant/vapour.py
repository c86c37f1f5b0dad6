"""Moist air at sea level, in forms cheap enough to run every simulated second.

Enthalpies count from dry air and liquid water at 0 °C. A humidity is kg of vapour per kg of dry air.
"""

from math import exp

from models.air import KELVIN, PRESSURE_PA

AIR_J_KG_K = 1006.0
VAPOUR_J_KG_K = 1860.0
WATER_J_KG_K = 4186.0
LATENT_J_KG = 2.501e6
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
    return min(100.0, 100 * PRESSURE_PA * humidity / (_MOLAR_RATIO + humidity) / saturation_pa(temperature_c))


def dry_air_kg_m3(temperature_c: float, humidity: float) -> float:
    return PRESSURE_PA / (287.042 * (temperature_c + KELVIN) * (1 + humidity / _MOLAR_RATIO))


def enthalpy_j_kg(temperature_c: float, humidity: float) -> float:
    return AIR_J_KG_K * temperature_c + humidity * (LATENT_J_KG + VAPOUR_J_KG_K * temperature_c)
