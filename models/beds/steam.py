"""Rice fluidized by superheated steam.

Paddy follows Taechapairoj, Prachayawarakorn and Soponronnarit (2005), Modelling of parboiled rice in superheated-steam
fluidized bed. Brown rice follows Soponronnarit, Nathakaranakule, Jirajindalert and Taechapairoj (2005).
"""

from dataclasses import dataclass
from math import exp, expm1
from typing import Literal

import numpy as np

from models.air import KELVIN
from models.conservation import Balance, Balances
from models.diffusion.flux import drawn_down
from models.errors import ModelError
from models.kernel import shared_kernel
from models.moisture import Array
from models.properties import fluids, transfer
from models.properties.fluids import GAS_CONSTANT_J_MOLK, STEAM_J_KGK, WATER_J_KGK
from models.validity import Span, require_positive

SATURATION_C = 100.0
PRESSURE_PA = 106e3
CRITICAL_DB = 25.0
BROWN_CRITICAL_DB = 25.75  # the middle of the paper's 25.5 to 26
FLUIDIZATION_M_S = {"steam": 2.6, "air": 1.65}  # of paddy at 150 °C (Rordprapat and others 2004)
PADDY_STEAM = Span("steam at", 140, 180, "°C", "the paddy runs")
PADDY_VELOCITY = Span("a velocity of", 2.5, 3.5, "m/s", "the paddy runs")
PADDY_DEPTH = Span("a depth of", 0.10, 0.15, "m", "the paddy runs")
PADDY_GRAIN = Span("grain at", 112, 126, "°C", "the fits for diffusivity and gelatinization")
BROWN_STEAM = Span("steam at", 120, 160, "°C", "the brown rice runs")
BROWN_FLOW = Span("a steam flow of", 0.035, 0.053, "kg/(s kg)", "the brown rice runs")
_LATENT_J_KG = 2.257e6
_LONGEST_STEP_S = 1.0

Period = Literal["condensing", "constant", "falling"]


def paddy_diffusivity_m2_s(grain_c: float) -> float:
    return 2.4243e-6 * exp(-29100 / (GAS_CONSTANT_J_MOLK * (grain_c + KELVIN)))


def brown_diffusivity_m2_s(steam_c: float) -> float:
    """It gives 0.42e-10 to 1.07e-10 from 120 to 160 °C, though the paper's text says 1.05e-10 to 2.47e-10."""
    return 9.95289e-7 * exp(-32915.126 / (GAS_CONSTANT_J_MOLK * (steam_c + KELVIN)))


def gelatinizing_percent_s(grain_c: float, depth_m: float) -> float:
    """The print lacks the outer bracket, and so has starch turning raw at 75 % a second. Its depth is in cm.

    >>> round(gelatinizing_percent_s(120, 0.10), 3)
    0.264
    """
    depth_cm = 100 * depth_m
    prefactor = 75.93504 - (933.9536 - 97.5594 * depth_cm + 3.3496 * depth_cm**2)
    return -prefactor * exp(-21944.38 / (GAS_CONSTANT_J_MOLK * (grain_c + KELVIN)))


def steam_flux_kg_m2s(steam_c: float, velocity_m_s: float) -> float:
    if not steam_c > SATURATION_C:
        raise ModelError(f"steam at {steam_c:g} °C is not superheated, so it dries nothing. Give over 100 °C.")
    return fluids.steam(steam_c, PRESSURE_PA).density_kg_m3 * velocity_m_s


@dataclass(frozen=True)
class Charge:
    """The defaults are soaked paddy. Its temperature, size, voidage and density are assumed."""

    depth_m: float = 0.10
    initial_db: float = 42.0
    gelatinized_percent: float = 20.0
    start_c: float = 30.0
    diameter_m: float = 3.5e-3
    voidage: float = 0.5
    wet_bulk_kg_m3: float = 600.0

    @property
    def dry_kg_m2(self) -> float:
        return self.wet_bulk_kg_m3 * self.depth_m / (1 + self.initial_db / 100)


class SteamBed:
    """Paddy, which takes up condensate until it is at 100 °C, dries at a constant rate to 25 %db, and then diffuses.

    >>> bed = SteamBed(Charge())
    >>> bed.step(120, steam_c=150, velocity_m_s=3)
    >>> bed.period, round(bed.peak_db)
    ('constant', 51)
    """

    def __init__(self, charge: Charge) -> None:
        require_positive(depth_m=charge.depth_m, diameter_m=charge.diameter_m, solid_share=1 - charge.voidage)
        self.charge = charge
        self.moisture_db = self.peak_db = charge.initial_db
        self.grain_c, self.gelatinized_percent = charge.start_c, charge.gelatinized_percent
        self._kernel = shared_kernel(None, 0.0)
        self._profile: Array | None = None
        self._condensed_kg = self._evaporated_kg = self._in_j = self._out_j = 0.0

    @property
    def period(self) -> Period:
        if self.grain_c < SATURATION_C - 1e-9:
            return "condensing"
        return "constant" if self._profile is None and self.moisture_db > CRITICAL_DB + 1e-9 else "falling"

    @property
    def balances(self) -> Balances:
        """Per kilogram of dry solids."""
        charge, heat = self.charge, fluids.rice_heat_j_kgk
        warmed_j = heat(self.moisture_db) * self.grain_c - heat(charge.initial_db) * charge.start_c
        water = Balance(self._condensed_kg, self._evaporated_kg, (self.moisture_db - charge.initial_db) / 100)
        return Balances(water, Balance(self._in_j, self._out_j, warmed_j))

    def step(self, dt_s: float, steam_c: float, velocity_m_s: float) -> None:
        require_positive(dt_s=dt_s, velocity_m_s=velocity_m_s)
        charge = self.charge
        flow_per_s = steam_flux_kg_m2s(steam_c, velocity_m_s) / charge.dry_kg_m2
        gas = fluids.steam(steam_c, PRESSURE_PA)
        film_w_m2k = transfer.taechapairoj(gas, velocity_m_s, charge.diameter_m, charge.depth_m, charge.voidage)
        area_m2_kg = 6 * (1 - charge.voidage) * charge.depth_m / (charge.diameter_m * charge.dry_kg_m2)
        units = film_w_m2k * area_m2_kg / (flow_per_s * STEAM_J_KGK)  # the print has a stray bed depth here
        while dt_s > 1e-9:
            before_c, most_s = self.grain_c, min(dt_s, _LONGEST_STEP_S)
            if self.period == "condensing":
                taken_s = self._condense(most_s, steam_c, flow_per_s)
            else:
                taken_s = self._dry(most_s, steam_c, film_w_m2k * area_m2_kg, -expm1(-units) / units)
            cooked = taken_s * gelatinizing_percent_s((before_c + self.grain_c) / 2, charge.depth_m)
            self.gelatinized_percent = min(self.gelatinized_percent + cooked, 100.0)
            self.peak_db = max(self.peak_db, self.moisture_db)
            dt_s -= taken_s

    def _condense(self, most_s: float, steam_c: float, flow_per_s: float) -> float:
        capacity, below_k = fluids.rice_heat_j_kgk(self.moisture_db), SATURATION_C - self.grain_c
        given_j_kg = _LATENT_J_KG + STEAM_J_KGK * (steam_c - SATURATION_C)
        water_kg = min(flow_per_s * most_s, capacity * below_k / given_j_kg)
        self.grain_c += water_kg * (given_j_kg + WATER_J_KGK * below_k) / (capacity + water_kg * WATER_J_KGK)
        self.moisture_db += 100 * water_kg
        self._condensed_kg += water_kg
        self._in_j += water_kg * _steam_j_kg(steam_c)
        return water_kg / flow_per_s

    def _dry(self, dt_s: float, steam_c: float, film_w_k: float, mean_share: float) -> float:
        """`mean_share` is how much of the inlet's lead over the grain the steam keeps, on average through the bed."""
        capacity = fluids.rice_heat_j_kgk(self.moisture_db)
        mean_c = self.grain_c + (steam_c - self.grain_c) * mean_share
        vapour_j_kg = _steam_j_kg(mean_c) - WATER_J_KGK * self.grain_c
        heat_w = film_w_k * (mean_c - self.grain_c)
        if self.period == "constant":
            dt_s = min(dt_s, (self.moisture_db - CRITICAL_DB) / 100 * vapour_j_kg / heat_w)
            water_kg = heat_w * dt_s / vapour_j_kg
        else:
            dt_s = min(dt_s, 0.5 * capacity / (film_w_k * mean_share))  # lest the grain overshoot the steam
            spare_j = heat_w * dt_s + capacity * (self.grain_c - SATURATION_C)
            water_kg = self._diffuse(dt_s, 100 * spare_j / vapour_j_kg) / 100
        self.grain_c += (heat_w * dt_s - water_kg * vapour_j_kg) / (capacity - water_kg * WATER_J_KGK)
        self.grain_c = max(self.grain_c, SATURATION_C)
        self.moisture_db -= 100 * water_kg
        self._evaporated_kg += water_kg
        self._in_j += heat_w * dt_s
        self._out_j += water_kg * _steam_j_kg(mean_c)
        return dt_s

    def _diffuse(self, dt_s: float, most_db: float) -> float:
        """A fresh sphere would at first lose water faster than the steam brings heat, so the heat limits it."""
        kernel = self._kernel
        before = kernel.uniform(self.moisture_db) if self._profile is None else self._profile
        fourier = paddy_diffusivity_m2_s(self.grain_c) * dt_s / (self.charge.diameter_m / 2) ** 2
        after = kernel.dry(before, fourier, 0.0)
        if before[0] - after[0] > most_db:
            after = kernel.rest(before, fourier) - most_db * drawn_down(kernel, fourier)
        self._profile = after
        return float(before[0] - after[0])


def _steam_j_kg(steam_c: float) -> float:
    return WATER_J_KGK * SATURATION_C + _LATENT_J_KG + STEAM_J_KGK * (steam_c - SATURATION_C)


def brown_rice_db(time_s: Array, steam_c: float, flow_per_s: float, initial_db: float, diameter_m: float) -> Array:
    """A straight line, whose start above 1 stands for the condensate, and then a fresh sphere drying towards zero."""
    kelvin = steam_c + KELVIN
    slope = -1.9594e-3 * flow_per_s * kelvin + 0.7586 * flow_per_s + 4.004e-5 * kelvin - 0.016268
    if slope >= 0:
        raise ModelError(f"the brown rice equation gives no drying at {steam_c:g} °C and {flow_per_s:.3g} kg/(s kg).")
    if initial_db <= BROWN_CRITICAL_DB:
        raise ModelError(f"the brown rice equation is for soaked rice, above {BROWN_CRITICAL_DB} %db.")
    critical_s, kernel = (BROWN_CRITICAL_DB / initial_db - 1.030765) / slope, shared_kernel(None, 0.0)
    fourier = brown_diffusivity_m2_s(steam_c) * np.maximum(time_s - critical_s, 0) / (diameter_m / 2) ** 2
    falling_db = kernel.dry(kernel.uniform(BROWN_CRITICAL_DB), fourier, 0.0)[:, 0]
    return np.where(time_s < critical_s, initial_db * (1.030765 + slope * time_s), falling_db)
