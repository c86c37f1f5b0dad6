"""What the plant's three-layer kernel is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, log
from typing import Any, NamedTuple

from sim_plant.vapour import KELVIN

Material = Any

# Endosperm, bran and husk of rough rice (Steffe and Singh 1980): outer radii, and D = A exp(-B / Tk) in m²/h.
LAYER_RADII_M = (1.58e-3, 1.66e-3, 1.77e-3)
_ARRHENIUS = ((2.57e-3, 2880.0), (0.797, 5110.0), (484.0, 7380.0))
_PIVOT_K = 316.0


class RiceFit(NamedTuple):
    """What is fitted to the measured curves, on top of the published layers and isotherm."""

    endosperm_scale: float
    outer_scale: float  # of bran and husk
    activation_shift_k: float  # added to each layer's B
    wetness_per_db: float  # D grows by this share for each point of moisture
    henderson_scale: float
    henderson_n: float


FITTED = RiceFit(0.6, 1.5, 0.0, 0.03, 1.0, 2.4451)


@dataclass(frozen=True)
class Crop:
    radius_m: float
    diffusivities_m2_s: Callable[[float], list[float]]  # of each layer at a temperature, at 20 %db
    equilibrium_db: Callable[[float, float], float]  # at a temperature and a water activity (0 to 1)
    wetness_per_db: float


def long_grain(fit: RiceFit = FITTED) -> Crop:
    """Rough rice, with the modified Henderson isotherm (ASABE D245)."""
    scales = (fit.endosperm_scale, fit.outer_scale, fit.outer_scale)
    layers = [
        (scale * a / 3600 * exp(-b / _PIVOT_K), b + fit.activation_shift_k)
        for scale, (a, b) in zip(scales, _ARRHENIUS, strict=True)
    ]
    # Pivoting on the middle of the isotherm keeps its level apart from its slope.
    middle_db = 12.0 * fit.henderson_scale
    constant = 1.9187e-5 * 12.0**2.4451
    power = 1 / fit.henderson_n

    def diffusivities_m2_s(grain_c: float) -> list[float]:
        warmth = 1 / _PIVOT_K - 1 / (grain_c + KELVIN)
        return [at_pivot * exp(b * warmth) for at_pivot, b in layers]

    def equilibrium_db(grain_c: float, activity: float) -> float:
        return float(middle_db * (-log(1 - activity) / (constant * (grain_c + 51.161))) ** power)

    return Crop(LAYER_RADII_M[-1], diffusivities_m2_s, equilibrium_db, fit.wetness_per_db)


def crop_of(material: Material | None) -> Crop:
    return long_grain()
