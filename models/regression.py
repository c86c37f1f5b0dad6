"""Fits a thin-layer equation to one curve, and says how well the curve fixes each constant."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models.errors import ModelError
from models.moisture import Array
from models.thin_layer import EQUATIONS, Equation, newton

Objective = Literal["least-squares", "aard"]

MAX_POINTS = 100_000
_SPARE_POINTS = 2
_FINEST_RATIO = 1e-6  # no balance resolves less, so a closer fit is no better
_MAX_CONDITION = 1e7


class Estimate(NamedTuple):
    """A constant, with its 95 % confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class CurveFit:
    model: str
    parameters: Mapping[str, Estimate]
    loose: tuple[str, ...]  # constants that are hardly fixed: the curve fits, but they are not to be quoted
    residuals: Array  # measured less fitted
    rmse: float  # of the moisture ratio, as a fraction, over all points
    r_squared: float
    aicc: float | None  # None with too few points for it
    aard_percent: float | None  # None if a ratio is zero or less
    systematic: bool  # the residuals run in waves, so the intervals are too narrow

    def ratio(self, time_min: ArrayLike) -> Array:
        return EQUATIONS[self.model].function(time_min, *(each.value for each in self.parameters.values()))


def fit_curve(model: str, time_min: ArrayLike, ratio: ArrayLike, objective: Objective = "least-squares") -> CurveFit:
    """Raises ModelError where the points are too few, or cannot fix a constant.

    >>> fit = fit_curve("newton", [5, 10, 20, 40], [0.90, 0.82, 0.67, 0.45])
    >>> [round(each, 4) for each in fit.parameters["k"]]
    [0.02, 0.0196, 0.0204]
    """
    from scipy.optimize import least_squares

    equation = EQUATIONS[model]
    time_min, ratio = np.asarray(time_min, dtype=float), np.asarray(ratio, dtype=float)
    _check(equation, time_min, ratio, objective)
    guesses = _guesses(equation, time_min, ratio)
    # The search runs on the logarithm of a positive constant, and on a signed one over its usual size.
    signed, sizes = np.isin(equation.parameters, equation.signed), np.abs(guesses[0])

    def constants(x: Array) -> Array:
        return np.where(signed, x * sizes, np.exp(np.clip(x, -200, 200)))

    def misses(x: Array) -> Array:
        fitted = equation.function(time_min, *constants(x))
        return np.asarray(np.clip(np.nan_to_num(fitted - ratio, nan=1e3), -1e3, 1e3))

    with np.errstate(all="ignore"):
        starts = [np.where(signed, guess / sizes, np.log(np.abs(guess))) for guess in guesses]
        results = [least_squares(misses, x, method="lm", xtol=1e-12, ftol=1e-12, max_nfev=1000) for x in starts]
        x = min(results, key=lambda result: result.cost).x
        if objective == "aard":
            x = _least_absolute(lambda x: misses(x) / ratio, x)
        if model == "two-term" and x[1] < x[3]:  # the quick term comes first
            x = np.array([x[2] * sizes[2] / sizes[0], x[3], x[0] * sizes[0] / sizes[2], x[1]])
        weights = 1 / ratio if objective == "aard" else np.ones_like(ratio)
        slopes = np.column_stack([(misses(x + step) - misses(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))])
        # MR is 1 at the start by definition, so that point is no evidence.
        points = int(np.count_nonzero(time_min))
        reach = half_widths(slopes * weights[:, None], misses(x) * weights, points - len(x), _FINEST_RATIO)
    # On normal errors a median scatters more than a mean, by this much.
    reach *= np.where(signed, sizes, constants(x)) * (np.sqrt(np.pi / 2) if objective == "aard" else 1)
    estimates = {
        name: Estimate(float(value), float(value - half), float(value + half))
        for name, value, half in zip(equation.parameters, constants(x), reach, strict=True)
    }
    return _scored(model, estimates, _loose(equation, estimates), -misses(x), ratio, points)


def _loose(equation: Equation, estimates: Mapping[str, Estimate]) -> tuple[str, ...]:
    """The positive constants whose interval takes in zero. If it goes far past zero, the fit says nothing."""
    positive = {name: each for name, each in estimates.items() if name not in equation.signed}
    loose = [name for name, each in positive.items() if not each.low > 0]
    unknown = [
        name for name, each in positive.items() if not each.low > -2 * each.value or len(loose) == len(estimates)
    ]
    if unknown := unknown or [name for name, each in estimates.items() if not np.isfinite(each.low)]:
        raise ModelError(f"the points cannot fix {', '.join(unknown)}. Dry for longer, or weigh more often early on.")
    return tuple(loose)


def _check(equation: Equation, time_min: Array, ratio: Array, objective: Objective) -> None:
    if time_min.ndim != 1 or time_min.shape != ratio.shape or not np.isfinite([time_min, ratio]).all():
        raise ModelError("a curve needs one moisture ratio for each time, and all must be numbers.")
    if len(ratio) > MAX_POINTS:
        raise ModelError(f"{len(ratio):,} points is past the limit of {MAX_POINTS:,}. Thin them out.")
    times, needed = len(np.unique(time_min[time_min > 0])), len(equation.parameters) + _SPARE_POINTS
    if times < needed:
        raise ModelError(f"too few points: it needs {needed} different times after the start, and has {times}.")
    later = ratio[time_min > 0]
    if later.min() >= 1 or np.ptp(later) == 0 or np.corrcoef(time_min, ratio)[0, 1] >= 0:
        raise ModelError("the moisture does not fall, so there is no rate to fit. Check the column, or dry for longer.")
    if objective == "aard" and ratio.min() <= 0:
        raise ModelError("AARD divides by the moisture ratio, which reaches zero here. Use least squares.")


def _guesses(equation: Equation, time_min: Array, ratio: Array) -> list[Array]:
    """From the point after the start that is nearest to half dry."""
    point = np.argmin(np.where(time_min > 0, np.abs(ratio - 0.5), np.inf))
    exponent = -float(np.log(np.clip(ratio[point], 0.01, 0.999)))
    return [np.array(guess, dtype=float) for guess in equation.guesses(exponent, float(time_min[point]))]


def _least_absolute(misses: Callable[[Array], Array], x: Array) -> Array:
    """The absolute value has a corner, so it is approached through ever sharper smooth ones."""
    from scipy.optimize import least_squares

    for corner in 10.0 ** np.arange(-2, -8, -1):
        x = least_squares(misses, x, loss="soft_l1", f_scale=corner, gtol=None, max_nfev=200).x
    return x


def half_widths(slopes: Array, residuals: Array, spare_points: int, least_sigma: float = 0.0) -> Array:
    """Of the 95 % intervals, by Student's t on the linearised model. Infinite if two slopes are alike."""
    from scipy.special import stdtrit

    sizes = np.linalg.norm(slopes, axis=0)
    if not (np.isfinite(sizes).all() and sizes.all()) or np.linalg.cond(slopes / sizes) > _MAX_CONDITION:
        return np.full(len(sizes), np.inf)
    sigma = max(np.sqrt(residuals @ residuals / spare_points), least_sigma)
    return np.asarray(
        stdtrit(spare_points, 0.975) * sigma * np.linalg.norm(np.linalg.pinv(slopes / sizes), axis=1) / sizes
    )


def _scored(
    model: str, estimates: dict[str, Estimate], loose: tuple[str, ...], residuals: Array, ratio: Array, points: int
) -> CurveFit:
    squares = float(residuals @ residuals)
    fitted = len(estimates) + 1  # the scatter is estimated too
    aicc = None
    if points > fitted + 1:
        aicc = float(
            points * np.log(max(squares / points, _FINEST_RATIO**2)) + 2 * fitted * points / (points - fitted - 1)
        )
    alike = residuals[1:] @ residuals[:-1] / max(squares, len(ratio) * _FINEST_RATIO**2)
    return CurveFit(
        model=model,
        parameters=estimates,
        loose=loose,
        residuals=residuals,
        rmse=(squares / len(ratio)) ** 0.5,
        r_squared=1 - squares / float(((ratio - ratio.mean()) ** 2).sum()),
        aicc=aicc,
        aard_percent=float(100 * np.mean(np.abs(residuals / ratio))) if ratio.min() > 0 else None,
        systematic=bool(alike > 1.645 / len(ratio) ** 0.5),
    )


def dynamic_equilibrium(time_min: ArrayLike, moisture_db: ArrayLike, initial_db: float) -> tuple[Estimate, Estimate]:
    """Me in %db and k, fitted together in M = Me + (M0 − Me) exp(−k t). This Me lies above the static one.

    >>> time_min = np.array([10, 20, 40, 60, 90])
    >>> [round(each.value, 3) for each in dynamic_equilibrium(time_min, 12 + 13 * newton(time_min, 0.03), 25)]
    [12.0, 0.03]
    """
    from scipy.optimize import least_squares

    time_min, moisture_db = np.asarray(time_min, dtype=float), np.asarray(moisture_db, dtype=float)
    _check(EQUATIONS["page"], time_min, moisture_db / initial_db, "least-squares")
    found = least_squares(
        lambda x: x[0] + (initial_db - x[0]) * newton(time_min, x[1] / time_min.max()) - moisture_db,
        (0.9 * moisture_db.min(), 2.0),
        bounds=((-np.inf, 0), np.inf),
    )
    reach = half_widths(found.jac, found.fun, int(np.count_nonzero(time_min)) - 2, _FINEST_RATIO)
    if not (reach < found.x).all():
        raise ModelError("the curve does not level off enough to fix its equilibrium moisture. Give that moisture.")
    values, halves = (each / (1, time_min.max()) for each in (found.x, reach))
    level, rate = (Estimate(float(v), float(v - h), float(v + h)) for v, h in zip(values, halves, strict=True))
    return level, rate
