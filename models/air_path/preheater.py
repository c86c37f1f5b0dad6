"""An oscillating heat pipe that warms fresh air with the exhaust, after Rittidech, Dangeton and Soponronnarit (2005),
Applied Energy 81, 198-208."""

from dataclasses import dataclass
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from models.conservation import Balance, Balances
from models.errors import ModelError
from models.properties.fluids import GRAVITY_M_S2, Saturated
from models.validity import Span, require_positive

HOT_GAS = Span("hot gas at", 60, 80, "°C", "the measured effectiveness")
MEASURED_AT_C = (60.0, 70.0, 80.0)
MEASURED_EFFECTIVENESS = {"water": (0.34, 0.38, 0.41), "r123": (0.44, 0.46, 0.54)}
MEASURED_HOT_W_K = (143.0, 134.0, 127.0)  # 3.3 m/s in a duct 0.2 m square


def measured_effectiveness(fluid: str, hot_c: float) -> float:
    """Held at the nearest measurement beyond them. Simulate with this: the paper's own prediction is far too high."""
    return float(np.interp(hot_c, MEASURED_AT_C, MEASURED_EFFECTIVENESS[fluid]))


def effectiveness(heat_w: float, hot_c: float, fresh_c: float, hot_w_k: float, fresh_w_k: float) -> float:
    """Q / (Cmin (hot in − cold in)).

    >>> round(effectiveness(1460, 60, 30, 143, 146), 2)
    0.34
    """
    most_w = min(hot_w_k, fresh_w_k) * (hot_c - fresh_c)
    if not (most_w > 0 and 0 <= heat_w <= most_w):
        raise ModelError(
            f"these streams can pass from 0 to {most_w:.0f} W, and not {heat_w:.0f} W. Check the readings."
        )
    return heat_w / most_w


class Recovery(NamedTuple):
    heat_w: float
    fresh_out_c: float
    hot_out_c: float
    balances: Balances  # over one second


def recover(share: float, hot_c: float, fresh_c: float, hot_w_k: float, fresh_w_k: float) -> Recovery:
    """Sensible heat only, at the effectiveness `share`. It works one way, so a cooler exhaust passes nothing.

    >>> recover(0.5, hot_c=70, fresh_c=30, hot_w_k=100, fresh_w_k=200)[:3]
    (2000.0, 40.0, 50.0)
    """
    require_positive(hot_w_k=hot_w_k, fresh_w_k=fresh_w_k)
    if not 0 <= share <= 1:
        raise ModelError("an effectiveness lies between 0 and 1.")
    heat_w = share * min(hot_w_k, fresh_w_k) * max(hot_c - fresh_c, 0.0)
    fresh_out_c, hot_out_c = fresh_c + heat_w / fresh_w_k, hot_c - heat_w / hot_w_k
    energy = Balance(hot_w_k * (hot_c - hot_out_c), fresh_w_k * (fresh_out_c - fresh_c), 0.0)
    return Recovery(heat_w, fresh_out_c, hot_out_c, Balances(None, energy))


def largest_bore_m(surface_tension_n_m: float, liquid_kg_m3: float) -> float:
    """√(σ / (ρl g)). In a wider tube the liquid does not form slugs."""
    return sqrt(surface_tension_n_m / (liquid_kg_m3 * GRAVITY_M_S2))


@dataclass(frozen=True)
class HeatPipe:
    """One set, vertical and half full. The defaults are the paper's."""

    bore_m: float = 0.002
    length_m: float = 6.0
    evaporator_m: float = 0.19
    turns: int = 8
    slug_m: float = 0.1  # of vapour; assumed, and ten times this changes the flux by 0.2 %

    def flux_w_m2(self, fluid: Saturated) -> float:
        """The paper's Kutateladze correlation, good to ±30 %. Which length is which is read from its text."""
        if 2 * self.turns * self.evaporator_m > self.length_m:
            raise ModelError(
                f"{self.turns} turns through the evaporator alone need more tube than {self.length_m:g} m."
            )
        vapour, liquid, tension = fluid.vapour, fluid.liquid_kg_m3, fluid.surface_tension_n_m
        density = vapour.density_kg_m3
        frequency = sqrt(liquid * GRAVITY_M_S2 / (density * self.slug_m))
        geometry = self.bore_m**3.1 * self.length_m**0.1 / self.evaporator_m**3.2 * self.turns**0.9
        oscillation = (frequency * vapour.viscosity_pa_s**3 / (tension**2 * density)) ** 0.01
        kutateladze = 0.0067 * (geometry * vapour.prandtl**-1.2 * (density / liquid) ** -0.1 * oscillation) ** 0.175
        rise_m_s = (tension * GRAVITY_M_S2 * (liquid - density) / density**2) ** 0.25
        return float(kutateladze * fluid.latent_j_kg * density * rise_m_s)

    def heat_w(self, fluid: Saturated) -> float:
        """Over the bore of two passes a turn. That area is assumed: the paper does not state its own."""
        return self.flux_w_m2(fluid) * 2 * self.turns * pi * self.bore_m * self.evaporator_m
