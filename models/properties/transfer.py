"""Heat transfer coefficients in W/(m² K), and mass transfer coefficients in m/s. Velocities are superficial.

Those without a year are as collected by Prakash and Pan (2011), Modeling moisture movement in rice. That chapter
prints the packed-bed forms with Pr^−2; the power here is the usual −2/3.
"""

from math import log, sqrt

import numpy as np

from models.errors import ModelError
from models.moisture import Array
from models.properties.fluids import Gas
from models.regression import Estimate, half_widths
from models.validity import Span

BIRD_SHAPES = {"sphere": 1.0, "cylinder": 0.91, "flake": 0.86}
GEANKOPLIS_REYNOLDS = Span("a Reynolds number of", 10, 10_000, "", "Geankoplis's correlation")
SMITH_INDEX = Span("a shape index of", 0.3, 1.0, "", "Smith's correlation")
ELGAMAL_FLUX = Span("an air flux of", 0.16, 0.22, "kg/(m² s)", "ElGamal's cases")
ELGAMAL_PEAK_KG_M2S = 0.55


def ranz_marshall(gas: Gas, velocity_m_s: float, diameter_m: float) -> float:
    """One sphere: Nu = 2 + 0.6 Re^½ Pr^⅓.

    >>> round(ranz_marshall(Gas(1.1, 1.9e-5, 0.028, 1006), 2.2, 0.0042))
    95
    """
    nusselt = 2 + 0.6 * sqrt(gas.reynolds(velocity_m_s, diameter_m)) * gas.prandtl ** (1 / 3)
    return float(nusselt * gas.conductivity_w_mk / diameter_m)


def sphere_mass(gas: Gas, velocity_m_s: float, diameter_m: float, vapour_m2_s: float) -> float:
    """One sphere: Sh = 2 + 0.522 Re^0.5 Sc^0.33. It acts on the vapour's concentration, not the grain's moisture."""
    schmidt = gas.viscosity_pa_s / (gas.density_kg_m3 * vapour_m2_s)
    return float((2 + 0.522 * sqrt(gas.reynolds(velocity_m_s, diameter_m)) * schmidt**0.33) * vapour_m2_s / diameter_m)


def _carried_w_m2k(gas: Gas, velocity_m_s: float) -> float:
    return gas.density_kg_m3 * velocity_m_s * gas.specific_heat_j_kgk


def bird(gas: Gas, velocity_m_s: float, diameter_m: float, voidage: float, shape: str = "sphere") -> float:
    """A packed bed: h = (G c/ε) A ψ Re^−B Pr^−⅔, with A, B = 0.61, 0.41 above Re 50, and else 0.91, 0.51."""
    reynolds = gas.reynolds(velocity_m_s, diameter_m)
    colburn = BIRD_SHAPES[shape] * (0.61 * reynolds**-0.41 if reynolds > 50 else 0.91 * reynolds**-0.51)
    return float(_carried_w_m2k(gas, velocity_m_s) / voidage * colburn * gas.prandtl ** (-2 / 3))


def geankoplis(gas: Gas, velocity_m_s: float, diameter_m: float, voidage: float) -> float:
    """A packed bed: h = (G c/ε)(2.876/Re + 0.3023/Re^0.35) Pr^−⅔."""
    reynolds = gas.reynolds(velocity_m_s, diameter_m)
    colburn = 2.876 / reynolds + 0.3023 / reynolds**0.35
    return float(_carried_w_m2k(gas, velocity_m_s) / voidage * colburn * gas.prandtl ** (-2 / 3))


def sokhansanj_bruce(gas: Gas, velocity_m_s: float, diameter_m: float) -> float:
    """h = 3.27 c G Re^−0.65 Pr^−0.67."""
    reynolds = gas.reynolds(velocity_m_s, diameter_m)
    return float(3.27 * _carried_w_m2k(gas, velocity_m_s) * reynolds**-0.65 * gas.prandtl**-0.67)


def smith_index(*axes_m: float) -> float:
    """g = ¼ + 3c²/(8a²) + 3c²/(8b²), with c the shortest of an ellipsoid's three axes.

    >>> smith_index(1, 1, 1)
    1.0
    """
    c, b, a = sorted(axes_m)
    return 1 / 4 + 3 * c**2 / (8 * a**2) + 3 * c**2 / (8 * b**2)


def smith(gas: Gas, velocity_m_s: float, shortest_m: float, index: float) -> float:
    """An ellipsoid: Nu = (0.32 − 0.22 g) Re^(0.44 + 0.23 g). That both are on the shortest axis is our assumption."""
    nusselt = (0.32 - 0.22 * index) * gas.reynolds(velocity_m_s, shortest_m) ** (0.44 + 0.23 * index)
    return float(nusselt * gas.conductivity_w_mk / shortest_m)


def golmohammadi(gas: Gas, velocity_m_s: float, diameter_m: float) -> float:
    """A fluidized bed, as Golmohammadi and others (2012) print it: h = 5.63 c G Re^−0.43. It is ten times too high."""
    return float(5.63 * _carried_w_m2k(gas, velocity_m_s) * gas.reynolds(velocity_m_s, diameter_m) ** -0.43)


def taechapairoj(gas: Gas, velocity_m_s: float, diameter_m: float, depth_m: float, voidage: float) -> float:
    """A bed fluidized by steam (Taechapairoj and others 2005): Nu = 0.25 Re d / (H (1 − ε)), with H in metres."""
    return 0.25 * gas.reynolds(velocity_m_s, diameter_m) * gas.conductivity_w_mk / (depth_m * (1 - voidage))


def _elgamal(flux_kg_m2s: float, coefficients: tuple[float, ...]) -> float:
    if not 0 <= flux_kg_m2s <= ELGAMAL_PEAK_KG_M2S:
        raise ModelError(
            f"ElGamal's polynomials peak near {ELGAMAL_PEAK_KG_M2S} kg/(m² s) of air and then fall below zero, "
            f"so they say nothing at {flux_kg_m2s:.3g}."
        )
    return sum(coefficient * flux_kg_m2s**power for power, coefficient in enumerate(coefficients))


def elgamal_heat(flux_kg_m2s: float) -> float:
    """A fixed bed of rice (ElGamal, Ronsse and Pieters 2013): a quartic in the air's mass flux.

    >>> round(elgamal_heat(0.16), 2)
    47.89
    """
    return _elgamal(flux_kg_m2s, (3.8513, 455.7, -1541.8, 2928.8, -2130.4))


def elgamal_mass(flux_kg_m2s: float) -> float:
    """
    >>> round(elgamal_mass(0.16), 5)
    0.04657
    """
    return _elgamal(flux_kg_m2s, (0.0036, 0.4446, -1.5034, 2.8505, -2.0687))


def from_heating(capacity_j_m2k: float, air_c: float, start_c: float, end_c: float, time_s: float) -> float:
    """h = ρ V c ln((Ta − T0)/(Ta − T)) / (A t), for a body that is at one temperature. The capacity is ρ V c / A.

    >>> round(from_heating(1500, air_c=50, start_c=20, end_c=40, time_s=30), 1)
    54.9
    """
    if not (min(start_c, air_c) < end_c < max(start_c, air_c) and time_s > 0):
        raise ModelError("the body's later temperature must lie between its first one and the air's.")
    return capacity_j_m2k * log((air_c - start_c) / (air_c - end_c)) / time_s


def from_heating_curve(capacity_j_m2k: float, air_c: float, time_s: Array, body_c: Array) -> tuple[Estimate, Array]:
    """The same law through a whole curve, and the fitted curve. Logarithms would let the noisy tail decide it."""
    from scipy.optimize import least_squares

    if len(np.unique(time_s)) < 4:
        raise ModelError("a heating curve needs at least 4 times.")
    share, gap_k = (time_s - time_s.min()) / np.ptp(time_s), float(body_c[np.argmin(time_s)] - air_c)
    found = least_squares(
        lambda x: air_c + x[0] * np.exp(-x[1] * share) - body_c, (gap_k, 2.0), bounds=([-1e4, 0], 1e4)
    )
    lags, reach = found.x[1], half_widths(found.jac, found.fun, len(share) - 2, 1e-6)[1]
    if not (reach < lags and lags > 0.05 and found.fun.std() < 0.2 * abs(gap_k)):
        raise ModelError(f"the curve does not settle towards {air_c:g} °C. Check the air's temperature and the column.")
    scale = capacity_j_m2k / float(np.ptp(time_s))
    return Estimate(*(float(scale * each) for each in (lags, lags - reach, lags + reach))), body_c + found.fun
