"""Exact moisture ratios of uniform bodies (Crank, The Mathematics of Diffusion), to hold the solvers against."""

from functools import lru_cache

import numpy as np

from models.moisture import Array

SLAB, CYLINDER, SPHERE = 1, 2, 3
_TERMS = 200  # enough from a Fourier number of 1e-4
_NO_RESISTANCE = 1e9


@lru_cache(maxsize=32)
def _roots(dimensions: int, biot: float) -> Array:
    """Of β J(ν + 1, β) = Bi J(ν, β), with ν = dimensions/2 − 1, which covers all three shapes."""
    from scipy.optimize import elementwise
    from scipy.special import jv

    def gap(beta: Array) -> Array:
        return np.asarray(beta * jv(dimensions / 2, beta) - biot * jv(dimensions / 2 - 1, beta))

    grid = np.arange(1e-6, np.pi * _TERMS, 0.5)
    before = np.flatnonzero(np.diff(np.sign(gap(grid))))
    return np.asarray(elementwise.find_root(gap, (grid[before], grid[before + 1])).x)


def exact_ratio(dimensions: int, fourier: Array, biot: float | None = None) -> Array:
    """The Fourier and Biot numbers are on the radius, or on half a slab's thickness.

    >>> print(exact_ratio(SPHERE, np.array([0.01, 0.1])).round(6))
    [0.691486 0.229521]
    """
    biot = biot or _NO_RESISTANCE
    squares = _roots(dimensions, biot) ** 2
    weights = 2 * dimensions * biot**2 / (squares * (squares + biot**2 + (2 - dimensions) * biot))
    return np.where(fourier > 0, np.exp(-np.multiply.outer(fourier, squares)) @ weights, 1.0)


def short_cylinder_ratio(spread_m2: Array, radius_m: float, half_m: float, biot_per_m: float | None = None) -> Array:
    """The product of a slab and a cylinder. `spread_m2` is D t, and `biot_per_m` is hm / D."""
    across = exact_ratio(CYLINDER, spread_m2 / radius_m**2, biot_per_m and biot_per_m * radius_m)
    return across * exact_ratio(SLAB, spread_m2 / half_m**2, biot_per_m and biot_per_m * half_m)
