"""How a drying constant depends on the air, from its fitted value in each of several runs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from models.air import KELVIN
from models.errors import ModelError
from models.moisture import Array
from models.regression import Estimate, half_widths
from models.thin_layer import quadratic_terms

QUADRATIC_TERMS = ("1", "T", "RH", "T^2", "RH^2", "T*RH")
_GAS_CONSTANT_KJ_MOLK = 8.314e-3
_MIN_SPAN_K = 5.0


@dataclass(frozen=True)
class Arrhenius:
    """k = prefactor exp(−activation_k / T), with T in kelvin."""

    prefactor: Estimate
    activation_k: Estimate
    r_squared: float  # of ln k

    @property
    def activation_kj_mol(self) -> Estimate:
        return Estimate(*(_GAS_CONSTANT_KJ_MOLK * each for each in self.activation_k))

    def k(self, air_c: float) -> float:
        return float(self.prefactor.value * np.exp(-self.activation_k.value / (air_c + KELVIN)))


@dataclass(frozen=True)
class Quadratic:
    """The form of Prakash and Siebenmorgen (2018): k is a sum of QUADRATIC_TERMS, with T in °C and RH in percent."""

    coefficients: tuple[Estimate, ...]
    r_squared: float
    goes_negative: bool  # somewhere within the temperatures and humidities fitted

    def k(self, air_c: float, rh_percent: float) -> float:
        return float(quadratic_terms(air_c, rh_percent) @ [each.value for each in self.coefficients])


def fit_arrhenius(air_c: ArrayLike, k: ArrayLike) -> Arrhenius:
    """A straight line through ln k against 1/T.

    >>> air_c = np.array([40, 50, 60])
    >>> round(fit_arrhenius(air_c, 1.6407 * np.exp(-2530.2 / (air_c + 273.15))).activation_k.value, 1)
    2530.2
    """
    kelvin = np.asarray(air_c, dtype=float) + KELVIN
    if len(kelvin) < 3 or np.ptp(kelvin) < _MIN_SPAN_K:
        raise ModelError(f"it needs at least 3 curves, at temperatures that span {_MIN_SPAN_K:g} K or more.")
    (intercept, slope), r_squared = _linear(np.column_stack([np.ones_like(kelvin), -1 / kelvin]), np.log(k))
    if not slope.low > 0 or intercept.high > 700:
        raise ModelError("these curves do not fix how the rate rises with temperature. Add more temperatures.")
    return Arrhenius(Estimate(*map(float, np.exp(intercept))), slope, r_squared)


def fit_quadratic(air_c: ArrayLike, rh_percent: ArrayLike, k: ArrayLike) -> Quadratic:
    terms = quadratic_terms(air_c, rh_percent)
    coefficients = None
    if len(terms) >= len(QUADRATIC_TERMS) + 2 and all(len(np.unique(terms[:, n].round())) >= 3 for n in (1, 2)):
        coefficients, r_squared = _linear(terms, np.asarray(k, dtype=float))
    if coefficients is None or not np.isfinite(coefficients).all():
        raise ModelError("it needs at least 8 curves, with 3 temperatures and 3 humidities that vary independently.")
    grid = np.meshgrid(*(np.linspace(terms[:, n].min(), terms[:, n].max(), 21) for n in (1, 2)))
    lowest = (quadratic_terms(*grid) @ [each.value for each in coefficients]).min()
    return Quadratic(coefficients, r_squared, bool(lowest <= 0))


def _linear(terms: Array, target: Array) -> tuple[tuple[Estimate, ...], float]:
    sizes = np.linalg.norm(terms, axis=0)
    values = np.linalg.lstsq(terms / sizes, target)[0] / sizes
    residuals = target - terms @ values
    reach = half_widths(terms, residuals, len(target) - len(values))
    estimates = tuple(Estimate(float(v), float(v - h), float(v + h)) for v, h in zip(values, reach, strict=True))
    return estimates, float(1 - residuals @ residuals / max(((target - target.mean()) ** 2).sum(), 1e-300))
