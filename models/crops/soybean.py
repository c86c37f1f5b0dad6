"""Soybeans in hot air or steam, by the methods of Prachayawarakorn, Prachayawasin and Soponronnarit (2005), Heating
process of soybean using hot-air and superheated-steam fluidized-bed dryers.

None of its constants are available, so none are here: everything is fitted to the user's own measurements.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import log

import numpy as np

from models import thin_layer
from models.air import KELVIN
from models.errors import ModelError
from models.moisture import Array
from models.regression import Estimate, half_widths
from models.validity import Span

TARGET = Span("a residual urease of", 10, 20, "%", "well-treated beans")
_MIN_SPAN_K = 5.0
_MIN_SPAN_DB = 1.0


def method_of_slopes(time_s: Array, moisture_db: Array, radius_m: float) -> tuple[Array, Array]:
    """The mean moisture and the diffusivity between each pair of points, for a sphere that dries towards zero.

    D = r² (dMR/dt) / (dMR/dFo) at the same MR, which over an interval is r² ΔFo/Δt. The curve must start at time 0.

    >>> time_s = np.array([0.0, 120, 300, 600])
    >>> print(method_of_slopes(time_s, 25 * thin_layer.diffusion(time_s, 1e-4), 3e-3)[1].round(13))
    [9.e-10 9.e-10 9.e-10]
    """
    times_s, places = np.unique(time_s, return_inverse=True)
    means_db = np.bincount(places, moisture_db) / np.bincount(places)
    if len(times_s) < 3 or times_s[0] != 0 or means_db.min() <= 0:
        raise ModelError("the method of slopes needs a moisture at time 0 and two later ones, all above zero.")
    grid = np.linspace(0, 1.5, 6000) ** 2  # of Fourier numbers
    ratios = thin_layer.diffusion(grid, 1.0)
    fourier = np.interp(-means_db / means_db[0], -ratios, grid)
    # The first interval falls like a square root, so its mean over time is well below the mean of its ends.
    areas = np.append(0, np.cumsum(np.diff(grid) * (ratios[1:] + ratios[:-1]) / 2))
    spans = np.diff(fourier)
    mean_ratio = np.divide(
        np.diff(np.interp(fourier, grid, areas)), spans, out=means_db[1:] / means_db[0], where=spans > 0
    )
    return means_db[0] * mean_ratio, radius_m**2 * spans / np.diff(times_s)


@dataclass(frozen=True, eq=False)
class RateLaw:
    """rate = at_centre exp(−activation_k (1/T − 1/at_c) + per_db (M − at_db)), without terms that never varied."""

    constants: Mapping[str, Estimate]
    at_c: float
    at_db: float
    air: Span
    moisture: Span
    _terms: Array
    _weights: Array
    _residuals: Array

    def rate(self, air_c: float, moisture_db: float) -> Estimate:
        """With the 95 % interval of the fitted law there."""
        row = _terms(np.array([air_c]), np.array([moisture_db]), self.at_c, self.at_db)
        point = np.array([row[name][0] for name in self.constants])
        at_centre, *slopes = (each.value for each in self.constants.values())
        # Moving the origin to this point makes its rate the intercept.
        moved = (self._terms - np.append(0, point[1:])) * self._weights[:, None]
        reach = half_widths(moved, self._residuals, len(moved) - len(point))[0]
        return Estimate(
            *(at_centre * np.exp(np.clip(point[1:] @ slopes + np.array([0, -reach, reach]), -99, 99))).tolist()
        )


def _terms(air_c: Array, moisture_db: Array, at_c: float, at_db: float) -> dict[str, Array]:
    warmth = 1 / (at_c + KELVIN) - 1 / (air_c + KELVIN)
    return {"at_centre": np.ones_like(air_c), "activation_k": warmth, "per_db": moisture_db - at_db}


def fit_rate_law(air_c: Array, moisture_db: Array, rates: Array, weights: Array | None = None) -> RateLaw:
    """Least squares on the logarithm of the rates."""
    if len(rates) < 3:
        raise ModelError("there are under 3 usable points. They must fall as time goes on.")
    at_c, at_db = round(float(air_c.mean())), round(float(moisture_db.mean()))
    varied = {
        "at_centre": True,
        "activation_k": np.ptp(air_c) >= _MIN_SPAN_K,
        "per_db": np.ptp(moisture_db) >= _MIN_SPAN_DB,
    }
    columns = {name: column for name, column in _terms(air_c, moisture_db, at_c, at_db).items() if varied[name]}
    terms, weights = np.column_stack(list(columns.values())), np.ones_like(rates) if weights is None else weights
    values = np.linalg.lstsq(terms * weights[:, None], np.log(rates) * weights)[0]
    residuals, spare = (np.log(rates) - terms @ values) * weights, len(rates) - len(columns)
    if spare < 1 or not (reach := half_widths(terms * weights[:, None], residuals, spare))[0] < 5:
        raise ModelError("these points cannot tell temperature from moisture. Add runs that vary each on its own.")
    bounds = np.array([values, values - reach, values + reach]).T
    bounds[0] = np.exp(bounds[0])
    constants = {name: Estimate(*row) for name, row in zip(columns, bounds.tolist(), strict=True)}
    air = Span("air at", float(air_c.min()), float(air_c.max()), "°C", "the data")
    moisture = Span("a moisture of", round(moisture_db.min(), 1), round(moisture_db.max(), 1), "%db", "the data")
    return RateLaw(constants, at_c, at_db, air, moisture, terms, weights, residuals)


def fit_urease(time_s: Array, residual_percent: Array, air_c: Array, initial_db: Array) -> RateLaw:
    """First-order decay, per second, from assays in one medium. Points at 0 or at 100 % and over hold no rate."""
    usable = (time_s > 0) & (residual_percent > 0) & (residual_percent < 100)
    decay = -np.log(residual_percent[usable] / 100)
    # An assay errs by a share of its value, so one that has hardly decayed says little of the rate.
    return fit_rate_law(air_c[usable], initial_db[usable], decay / time_s[usable], weights=decay)


def time_to_residual_s(urease: RateLaw, air_c: float, initial_db: float, residual_percent: float) -> Estimate:
    if not 0 < residual_percent < 100:
        raise ModelError("first-order decay reaches only residuals above 0 and below 100 %.")
    rate, decay = urease.rate(air_c, initial_db), -log(residual_percent / 100)
    return Estimate(decay / rate.value, decay / rate.high, decay / rate.low)
