"""Type K thermocouples by the ITS-90 reference functions (NIST Monograph 175)."""

from collections.abc import Sequence
from math import exp

LOWEST_MV, HIGHEST_MV = -5.8915, 54.8865  # -200 to 1372 °C

# fmt: off
_BELOW_ZERO = (
    0.0, 3.9450128025e-2, 2.3622373598e-5, -3.2858906784e-7, -4.9904828777e-9, -6.7509059173e-11,
    -5.7410327428e-13, -3.1088872894e-15, -1.0451609365e-17, -1.9889266878e-20, -1.6322697486e-23,
)
_ABOVE_ZERO = (
    -1.7600413686e-2, 3.8921204975e-2, 1.8558770032e-5, -9.9457592874e-8, 3.1840945719e-10,
    -5.6072844889e-13, 5.6075059059e-16, -3.2020720003e-19, 9.7151147152e-23, -1.2104721275e-26,
)
# fmt: on


def _polynomial(coefficients: Sequence[float], x: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def type_k_mv(temperature_c: float) -> float:
    """The voltage of a junction, with the other at 0 °C.

    >>> round(type_k_mv(100), 3)
    4.096
    """
    if temperature_c <= 0:
        return _polynomial(_BELOW_ZERO, temperature_c)
    return _polynomial(_ABOVE_ZERO, temperature_c) + 0.1185976 * exp(-1.183432e-4 * (temperature_c - 126.9686) ** 2)


def type_k_c(measured_mv: float, cold_junction_c: float = 0.0) -> float | None:
    """The hot junction's temperature, or None outside -200 to 1372 °C.

    Newton's method inverts the reference function itself. NIST's inverse polynomials are up to 0.06 K off it.

    >>> round(type_k_c(2.023 - 1.000, cold_junction_c=25), 1)
    50.0
    """
    if not -200 <= cold_junction_c <= 1372:
        return None
    total_mv = measured_mv + type_k_mv(cold_junction_c)
    if not LOWEST_MV <= total_mv <= HIGHEST_MV:
        return None
    temperature_c = total_mv / 0.041
    for _ in range(6):
        here_mv = type_k_mv(temperature_c)
        temperature_c += (total_mv - here_mv) * 0.01 / (type_k_mv(temperature_c + 0.01) - here_mv)
    return temperature_c
