"""Isotherms both ways round, and fitted to measurements. Moisture is in %db, and `rh` is a fraction."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from models.errors import ModelError
from models.isotherms import ISOTHERMS
from models.moisture import Array
from models.properties.fluids import saturation_pa
from models.regression import Estimate, half_widths

STROHMAN_YOERGER = "strohman-yoerger"
CONSTANTS = dict.fromkeys(ISOTHERMS, ("a", "b", "c")) | {STROHMAN_YOERGER: ("c1", "c2", "c3", "c4")}
MAX_POINTS = 2_000
_WETTEST_DB = 1000.0
_MIN_SPAN_K = 5.0


@dataclass(frozen=True)
class Sorption:
    """
    >>> rice = PUBLISHED["long-grain"]
    >>> round(rice.moisture_db(45, 0.30), 3), round(rice.rh(45, 7.969), 3)
    (7.969, 0.3)
    """

    equation: str
    constants: tuple[float, ...]

    def moisture_db(self, air_c: float, rh: float) -> float:
        if not 0 < rh < 1:
            raise ModelError("an isotherm needs a humidity above 0 and below 100 %.")
        if self.equation == STROHMAN_YOERGER:
            return _inverse(lambda db: _strohman_yoerger(air_c, db, *self.constants), log(rh), 0, _WETTEST_DB)
        try:
            moisture_db = ISOTHERMS[self.equation](air_c, rh, *self.constants)
        except (ValueError, TypeError, ArithmeticError):
            raise ModelError(f"these constants give {self.equation} no value. Check their signs and order.") from None
        if not 0 <= moisture_db <= _WETTEST_DB:
            raise ModelError(f"{self.equation} gives {moisture_db:.3g} %db at {air_c:g} °C and {100 * rh:g} % RH.")
        return moisture_db

    def rh(self, air_c: float, moisture_db: float) -> float:
        """The water activity of grain at this moisture."""
        if self.equation == STROHMAN_YOERGER:
            if (log_rh := _strohman_yoerger(air_c, moisture_db, *self.constants)) > 0:
                raise ModelError(f"this isotherm passes 100 % RH at {moisture_db:g} %db.")
            return float(np.exp(log_rh))
        self.moisture_db(air_c, 0.6)  # refuses impossible constants
        return _inverse(lambda rh: ISOTHERMS[self.equation](air_c, rh, *self.constants), moisture_db, 1e-12, 1 - 1e-12)


PUBLISHED: Mapping[str, Sorption] = {
    "long-grain": Sorption("chung-pfost", (511.7649, 0.2316, 22.1226)),  # Prakash and Siebenmorgen (2018)
    # Golmohammadi and others (2012), with a gas constant of 1.987. The 8.314 of their units gives negative moistures.
    "hashemi": Sorption("chung-pfost", (4315.76 / 1.987, 0.1493306, 191.37513)),
    "rough-rice": Sorption("henderson", (1.9187e-5, 2.4451, 51.161)),  # ASABE D245, seen at second hand
    "soybean": Sorption("henderson", (3.05327e-4, 1.2164, 134.136)),  # the same
}

M206_RH = (0.20, 0.40, 0.60, 0.80, 0.98)
M206_DB: Mapping[str, Mapping[str, tuple[float, ...]]] = {
    "white": {"adsorption": (7.5, 10.2, 15.2, 19.4, 30.9), "desorption": (10.2, 13.6, 17.4, 21.0, 30.9)},
    "brown": {"adsorption": (9.5, 9.8, 12.7, 16.8, 27.2), "desorption": (9.8, 11.7, 15.0, 18.7, 27.2)},
    "rough": {"adsorption": (9.9, 10.6, 12.7, 17.3, 26.7), "desorption": (11.1, 13.3, 16.5, 20.0, 26.7)},
    "husk": {"adsorption": (10.5, 13.0, 15.8, 18.6, 26.3), "desorption": (11.3, 14.3, 17.6, 21.0, 26.3)},
}
"""Medium-grain rice, measured by Prakash and Pan (2011), Modeling moisture movement in rice."""
M206_C = 25.0  # assumed


def _strohman_yoerger(air_c: float, moisture_db: float, c1: float, c2: float, c3: float, c4: float) -> float:
    """ln rh = c1 exp(−c2 M) ln Psat − c3 exp(−c4 M). The constants depend on Psat's unit, which here is the kPa."""
    return float(c1 * np.exp(-c2 * moisture_db) * log(saturation_pa(air_c) / 1000) - c3 * np.exp(-c4 * moisture_db))


def _inverse(rising: Callable[[float], float], wanted: float, low: float, high: float) -> float:
    from scipy.optimize import brentq

    if not rising(low) <= wanted <= rising(high):
        raise ModelError("this isotherm never reaches that value.")
    return float(brentq(lambda x: rising(x) - wanted, low, high, xtol=1e-13))


@dataclass(frozen=True)
class SorptionFit:
    sorption: Sorption
    estimates: Mapping[str, Estimate]  # without the constants that were held
    rmse_db: float


# For each equation: where the search starts, and its bounds.
_SEARCHES = {
    "chung-pfost": ((500, 0.2, 22.1226), (1e-3, 1e-3, 1e-2), (1e9, 100, 1e4)),
    "henderson": ((2e-5, 2.4, 51.161), (1e-12, 0.1, 1e-2), (10, 10, 1e4)),
    "gab": ((9, 0.7, 30), (0.1, 1e-2, 1e-2), (500, 1, 1e5)),
    STROHMAN_YOERGER: ((0.9, 0.2, 8, 0.17), (1e-6, 1e-4, 1e-3, 1e-4), (1e3, 5, 1e5, 5)),
}


def fit_sorption(equation: str, air_c: Sequence[float], rh: Sequence[float], measured: Sequence[float]) -> SorptionFit:
    """Least squares on moisture.

    One temperature cannot fix the constants for its effect. They are then held: c at rough rice's published value, and
    Strohman and Yoerger's c1 at zero, which leaves the same curve as Chung and Pfost's.
    """
    from scipy.optimize import least_squares

    start, low, high = (np.array(each, dtype=float) for each in _SEARCHES[equation])
    free = np.ones(len(start), dtype=bool)
    if max(air_c) - min(air_c) < _MIN_SPAN_K and equation == STROHMAN_YOERGER:
        start[:2], free[:2] = 0, False
    elif max(air_c) - min(air_c) < _MIN_SPAN_K and equation != "gab":
        free[2] = False
    if not free.sum() < len(set(zip(air_c, rh, strict=True))) <= len(rh) <= MAX_POINTS:
        raise ModelError(f"{equation} needs from {free.sum() + 1} different points to {MAX_POINTS:,} in all.")
    if not (min(rh) > 0 and max(rh) < 1 and min(measured) > 0 and np.cov(rh, measured)[0, 1] > 0):
        raise ModelError("an isotherm needs humidities between 0 and 100 %, and moistures that rise with them.")
    points = list(zip(air_c, rh, measured, strict=True))

    def constants(x: Array) -> tuple[float, ...]:
        values = start.copy()
        values[free] = np.exp(x)
        return tuple(values.tolist())

    def misses(x: Array) -> Array:
        values = constants(x)
        if equation != STROHMAN_YOERGER:
            return np.array([ISOTHERMS[equation](t, a, *values) - db for t, a, db in points])
        # One step of Newton's method on ln(−ln rh), which is nearly straight in M, stands in for the inverse.
        log_rh = np.array([[_strohman_yoerger(t, db + step, *values) for t, _, db in points] for step in (0, 1e-3)])
        here, beside = np.log(np.maximum(-log_rh, 1e-300))
        return np.asarray((np.log(-np.log(rh)) - here) / np.minimum((beside - here) / 1e-3, -1e-9))

    found = least_squares(misses, np.log(start[free]), bounds=(np.log(low[free]), np.log(high[free])), max_nfev=200)
    reach = half_widths(found.jac, found.fun, len(points) - len(found.x))
    reach[reach > 20] = np.inf  # the points do not fix it at all
    names = np.array(CONSTANTS[equation])[free].tolist()
    estimates = [Estimate(*np.exp([x, x - half, x + half]).tolist()) for x, half in zip(found.x, reach, strict=True)]
    sorption = Sorption(equation, constants(found.x))
    rmse_db = float(np.sqrt(np.mean([(sorption.moisture_db(t, a) - db) ** 2 for t, a, db in points])))
    return SorptionFit(sorption, dict(zip(names, estimates, strict=True)), rmse_db)


def fit_m206(equation: str, form: str, branch: str) -> SorptionFit:
    return fit_sorption(equation, [M206_C] * len(M206_RH), M206_RH, M206_DB[form][branch])
