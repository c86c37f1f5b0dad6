"""Equilibrium moisture in %db, from temperature in °C and relative humidity as a fraction between 0 and 1."""

from collections.abc import Callable, Mapping
from math import log


def chung_pfost(air_c: float, rh: float, a: float, b: float, c: float) -> float:
    """Modified Chung-Pfost: M = ln(−a / ((T + c) ln rh)) / b.

    Long-grain rough rice, from Prakash and Siebenmorgen (2018), who call M a decimal; it is in percent:

    >>> round(chung_pfost(45, 0.30, a=511.7649, b=0.2316, c=22.1226), 3)
    7.969
    """
    return log(-a / (max(air_c + c, 1.0) * log(rh))) / b


def henderson(air_c: float, rh: float, a: float, b: float, c: float) -> float:
    """Modified Henderson: 1 − rh = exp(−a (T + c) M^b). Rough rice, from ASABE D245:

    >>> round(henderson(25, 0.60, a=1.9187e-5, b=2.4451, c=51.161), 1)
    13.9
    """
    return float((-log(1 - rh) / (a * max(air_c + c, 1.0))) ** (1 / b))


def gab(air_c: float, rh: float, a: float, b: float, c: float) -> float:
    """Guggenheim-Anderson-de Boer: M = a b c rh / ((1 − b rh)(1 − b rh + b c rh)), the same at any temperature.

    `a` is the monolayer's moisture in %db, `b` is the usual K and `c` the usual C.

    >>> round(gab(25, 0.5, a=8, b=0.7, c=20), 2)
    11.26
    """
    return a * b * c * rh / ((1 - b * rh) * (1 - b * rh + b * c * rh))


ISOTHERMS: Mapping[str, Callable[[float, float, float, float, float], float]] = {
    "chung-pfost": chung_pfost,
    "henderson": henderson,
    "gab": gab,
}
