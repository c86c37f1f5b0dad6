"""A shrinking clove, after Prachayawarakorn, Kaewnin, Nathakaranakule and Soponronnarit, Effects of peeled and unpeeled
garlic cloves on the changes of drying rate and quality.

The paper's units clash: its drying times are printed as minutes, and its diffusivities give hundreds of hours. The
diffusivities are used as printed. That the clove shrinks evenly, peel and all, at the air's temperature, is assumed.
"""

from dataclasses import dataclass
from math import exp

import numpy as np

from models.air import KELVIN
from models.conservation import Balance, Balances
from models.diffusion.body import step_times_s
from models.diffusion.meshes import layered_body
from models.errors import ModelError
from models.moisture import Array
from models.properties.fluids import GAS_CONSTANT_J_MOLK
from models.validity import Span, require_positive

AIR = Span("air at", 50, 70, "°C", "the paper's runs")
INITIAL = Span("an initial moisture of", 181, 203, "%db", "the paper's cloves")
DIAMETER = Span("a diameter of", 0.0129, 0.0136, "m", "the paper's cloves")
VELOCITY = Span("a velocity of", 0.7, 0.7, "m/s", "the measured critical moistures")
LEVELS_OFF_AT_50_C_DB = 19.2


def tissue_m2_s(air_c: float) -> float:
    """
    >>> f"{tissue_m2_s(60):.2e}, {peel_m2_s(60):.2e}"
    '1.85e-11, 1.62e-12'
    """
    return 6.97e9 * exp(-131221 / (GAS_CONSTANT_J_MOLK * (air_c + KELVIN)))


def peel_m2_s(air_c: float) -> float:
    return 1.47e9 * exp(-133671 / (GAS_CONSTANT_J_MOLK * (air_c + KELVIN)))


def volume_ratio(air_c: float, moisture_share: float) -> float:
    """V/V0 = a exp(−b M/M0)."""
    kelvin = air_c + KELVIN
    if (b := 0.043884 * kelvin - 15.92) >= 0:
        raise ModelError(f"at {air_c:g} °C the shrinkage equation has the clove swell as it dries. Use cooler air.")
    return 684171.98 * exp(-4907.86 / kelvin - b * moisture_share)


def surface_m_s(air_c: float, air_m_s: float) -> float:
    """A small difference of rounded terms, so its own error is large."""
    coefficient = float(-2.87e-5 + 4.20e-6 * air_m_s**0.1 + 8.65e-6 * (air_c + KELVIN) ** 0.182)
    if coefficient <= 0:
        raise ModelError(f"the surface coefficient is negative at {air_c:g} °C and {air_m_s:g} m/s. Raise either.")
    return coefficient


def critical_db(air_c: float, peeled: bool) -> float:
    """Between the values measured at 0.7 m/s, and held at the nearest beyond them."""
    return float(np.interp(air_c, (50, 60, 70), (120, 98, 58) if peeled else (123, 109, 69)))


@dataclass(frozen=True)
class Clove:
    """The defaults are the middle of the paper's ranges."""

    peeled: bool
    diameter_m: float = 13.25e-3  # without the peel
    initial_db: float = 192.0
    peel_m: float = 96e-6


@dataclass(frozen=True, eq=False)
class CloveRun:
    time_s: Array
    moisture_db: Array
    diameter_m: Array
    balances: Balances  # per kilogram of dry solids


def dry_clove(
    clove: Clove, air_c: float, air_m_s: float, equilibrium_db: float, duration_s: float, steps: int = 300
) -> CloveRun:
    """Above the critical moisture the surface is convective; below it, it is at equilibrium.

    The mesh moves with the solids, so each node keeps its share of them, and shrinking only shortens the paths.
    """
    require_positive(duration_s=duration_s, air_m_s=air_m_s)
    if not 0 <= equilibrium_db < clove.initial_db:
        raise ModelError("the clove must start wetter than its equilibrium moisture.")
    diameters_m = [clove.diameter_m] if clove.peeled else [clove.diameter_m, clove.diameter_m + 2 * clove.peel_m]
    body = layered_body("sphere", [[each] * 3 for each in diameters_m])
    diffusivity = np.array([tissue_m2_s(air_c), peel_m2_s(air_c)])[body.layer]
    film_m_s, switch_db = surface_m_s(air_c, air_m_s), critical_db(air_c, clove.peeled)

    def size(mean_db: float) -> float:
        return float(volume_ratio(air_c, mean_db / clove.initial_db) ** (1 / 3))

    time_s, field = step_times_s(duration_s, steps), np.full(len(body.nodes_m), float(clove.initial_db))
    means, lost_db = [clove.initial_db] * 2, 0.0
    for dt_s in np.diff(time_s):
        scale = size(1.5 * means[-1] - 0.5 * means[-2])
        film = film_m_s / scale if means[-1] > switch_db else body.open_film(diffusivity)
        field, lost = body.step(field, dt_s, diffusivity / scale**2, film, equilibrium_db)
        means.append(body.mean(field))
        lost_db += lost.sum() / body.volume_m3.sum()
    water = Balance(0.0, lost_db / 100, (means[-1] - clove.initial_db) / 100)
    sizes = np.array([size(each) for each in means[1:]])
    return CloveRun(time_s, np.array(means[1:]), diameters_m[-1] * sizes, Balances(water, None))
