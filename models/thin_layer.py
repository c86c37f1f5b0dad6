"""Thin-layer drying equations: the moisture ratio MR = (M − Me) / (M0 − Me) against time.

The forms are those compared by Prakash and Siebenmorgen (2018), Single-parameter thin-layer drying equations for
long-grain rice, Trans. ASABE. Time is in minutes and every constant is per minute, unless its name says otherwise.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from models.errors import ModelError
from models.moisture import Array

LONG_GRAIN_EXPONENT = 0.52
LONG_GRAIN_RANGE = {"air_c": (20.0, 60.0), "rh_percent": (12.0, 72.0)}
_SHORT_TIME = 0.03  # the two forms of the diffusion series agree here to 1e-15
_TERMS = np.arange(1.0, 13.0)


def _minutes(time_min: ArrayLike) -> Array:
    minutes = np.asarray(time_min, dtype=float)
    if (minutes < 0).any():
        raise ModelError("a drying time cannot be negative.")
    return minutes


def newton(time_min: ArrayLike, k: float) -> Array:
    """MR = exp(−k t)

    >>> print(newton(60, k=0.01073).round(4))
    0.5253
    """
    return np.exp(-k * _minutes(time_min))


def page(time_min: ArrayLike, k: float, n: float) -> Array:
    """MR = exp(−k tⁿ)

    >>> print(page(60, k=0.0684, n=0.49).round(4))
    0.6014
    """
    return np.exp(-k * _minutes(time_min) ** n)


def modified_page(time_min: ArrayLike, k: float) -> Array:
    """Page's equation with n = 0.52, the paper's value for long-grain rice. It is not exp(−(k t)ⁿ).

    >>> print(modified_page(60, k=0.0615).round(4))
    0.5963
    """
    return page(time_min, k, LONG_GRAIN_EXPONENT)


def agrawal_singh(time_min: ArrayLike, a: float, k: float, n: float) -> Array:
    """MR = a exp(−k tⁿ)

    >>> print(agrawal_singh(100, a=0.9, k=0.1, n=0.5).round(4))
    0.3311
    """
    return a * page(time_min, k, n)


def two_term(time_min: ArrayLike, a: float, k1: float, b: float, k2: float) -> Array:
    """MR = a exp(−k1 t) + b exp(−k2 t)

    >>> print(two_term(10, a=0.2, k1=0.1, b=0.8, k2=0.01).round(4))
    0.7974
    """
    return a * newton(time_min, k1) + b * newton(time_min, k2)


def wang_singh(time_min: ArrayLike, a: float, b: float) -> Array:
    """MR = 1 + a t + b t². It turns upwards after t = −a / 2b, so it must never be extrapolated.

    >>> print(wang_singh(30, a=-0.01, b=1e-4).round(4))
    0.79
    """
    minutes = _minutes(time_min)
    return 1 + a * minutes + b * minutes**2


def midilli(time_min: ArrayLike, a: float, k: float, n: float, b: float) -> Array:
    """MR = a exp(−k tⁿ) + b t

    >>> print(midilli(100, a=1, k=0.1, n=0.5, b=-1e-4).round(4))
    0.3579
    """
    return agrawal_singh(time_min, a, k, n) + b * _minutes(time_min)


def diffusion(time_min: ArrayLike, k: float) -> Array:
    """Fick's law in a sphere: MR = (6/π²) Σ exp(−i² π² k t) / i², with k = D / r².

    The paper's k are per second, though it says per minute: multiply them by 60. Its 30 terms give 0.98 at t = 0, so
    early times use the short-time form, 1 − 6 √(k t / π) + 3 k t.

    >>> print(diffusion([0, 1, 10, 100, 1000], k=1e-4).round(6))
    [1.       0.966449 0.895953 0.691486 0.229521]
    """
    fourier = k * _minutes(time_min)
    series = 6 / np.pi**2 * np.exp(-np.multiply.outer(fourier, (np.pi * _TERMS) ** 2)) @ _TERMS**-2
    return np.asarray(np.where(fourier < _SHORT_TIME, 1 - 6 * np.sqrt(fourier / np.pi) + 3 * fourier, series))


def quadratic_terms(air_c: ArrayLike, rh_percent: ArrayLike) -> Array:
    """1, T, RH, T², RH² and T RH, along the last axis."""
    air, rh = np.broadcast_arrays(np.asarray(air_c, dtype=float), np.asarray(rh_percent, dtype=float))
    return np.stack([np.ones_like(air), air, rh, air**2, rh**2, air * rh], axis=-1)


def _long_grain(air_c: float, rh_percent: float, coefficients: Sequence[float]) -> float:
    for (name, (low, high)), value in zip(LONG_GRAIN_RANGE.items(), (air_c, rh_percent), strict=True):
        if not low <= value <= high:
            raise ModelError(f"{name} = {value:g} is outside the {low:g} to {high:g} that this regression covers.")
    k = float(quadratic_terms(air_c, rh_percent) @ coefficients)
    if k <= 0:
        raise ModelError(
            f"this regression goes negative at {air_c:g} °C and {rh_percent:g} % RH. Use the kernel model."
        )
    return k


def prakash_siebenmorgen_page_k(air_c: float, rh_percent: float) -> float:
    """The paper's regression for the k of `modified_page`, for long-grain rough rice within LONG_GRAIN_RANGE.

    >>> round(prakash_siebenmorgen_page_k(45, 50), 4)
    0.0594
    """
    return _long_grain(air_c, rh_percent, (-9.93e-3, 5.07e-4, 1.17e-3, 2.04e-5, -1.23e-5, -1.00e-5))


def prakash_siebenmorgen_diffusion_k_per_s(air_c: float, rh_percent: float) -> float:
    """The paper's regression for the k of `diffusion`. It goes negative in cool, dry air, even within its range.

    >>> round(1e6 * prakash_siebenmorgen_diffusion_k_per_s(45, 50), 2)
    5.12
    """
    return _long_grain(air_c, rh_percent, (-4.49e-6, -5.51e-8, 2.49e-7, 5.45e-9, -1.93e-9, -2.92e-9))


@dataclass(frozen=True)
class Equation:
    function: Callable[..., Array]
    formula: str
    parameters: tuple[str, ...]
    # First guesses, from a curve whose −ln MR is `e` after `t` minutes.
    guesses: Callable[[float, float], list[tuple[float, ...]]]
    signed: tuple[str, ...] = ()  # the others are above zero


EQUATIONS: Mapping[str, Equation] = {
    "newton": Equation(newton, "exp(−k t)", ("k",), lambda e, t: [(e / t,)]),
    "page": Equation(page, "exp(−k t^n)", ("k", "n"), lambda e, t: [(e / t**n, n) for n in (0.6, 1.2)]),
    "modified-page": Equation(modified_page, "exp(−k t^0.52)", ("k",), lambda e, t: [(e / t**LONG_GRAIN_EXPONENT,)]),
    "agrawal-singh": Equation(
        agrawal_singh, "a exp(−k t^n)", ("a", "k", "n"), lambda e, t: [(1, e / t**n, n) for n in (0.6, 1.2)]
    ),
    "two-term": Equation(
        two_term,
        "a exp(−k1 t) + b exp(−k2 t)",
        ("a", "k1", "b", "k2"),
        lambda e, t: [(a, fast * max(e, 1) / t, 1 - a, 0.7 * e / t) for a, fast in ((0.2, 5), (0.1, 20), (-0.3, 4))],
        signed=("a", "b"),
    ),
    "wang-singh": Equation(wang_singh, "1 + a t + b t²", ("a", "b"), lambda _, t: [(-1 / t, 0.3 / t**2)], ("a", "b")),
    "midilli": Equation(
        midilli,
        "a exp(−k t^n) + b t",
        ("a", "k", "n", "b"),
        lambda e, t: [(1, e / t**n, n, -0.01 / t) for n in (0.6, 1.2)],
        signed=("b",),
    ),
    "diffusion": Equation(diffusion, "(6/π²) Σ exp(−i² π² k t) / i²", ("k",), lambda e, t: [(min(e, e**2) / 15 / t,)]),
}
