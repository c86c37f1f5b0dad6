import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

from models import thin_layer
from models.errors import ModelError
from models.regression import dynamic_equilibrium, fit_curve
from models.regression_conditions import fit_arrhenius, fit_quadratic
from models.thin_layer import EQUATIONS

TIME_MIN = np.array([0, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180.0])
TRUE = {
    "newton": (0.02,),
    "page": (0.004, 1.3),
    "modified-page": (0.06,),
    "agrawal-singh": (0.97, 0.05, 0.7),
    "two-term": (0.25, 0.15, 0.75, 0.006),
    "wang-singh": (-0.008, 2e-5),
    "midilli": (0.99, 0.03, 0.9, 2e-4),
    "diffusion": (6e-4,),
}


def noisy(seed, time_min=TIME_MIN[1:]):
    return thin_layer.page(time_min, 0.06, 0.6) + np.random.default_rng(seed).normal(0, 0.005, len(time_min))


@pytest.mark.parametrize("objective", ["least-squares", "aard"])
@pytest.mark.parametrize("model", EQUATIONS)
def test_known_constants_are_recovered(model, objective):
    fit = fit_curve(model, TIME_MIN, EQUATIONS[model].function(TIME_MIN, *TRUE[model]), objective)
    assert [each.value for each in fit.parameters.values()] == pytest.approx(TRUE[model], rel=1e-4)


@pytest.mark.parametrize("model", EQUATIONS)
def test_the_length_of_the_run_does_not_matter(model):
    ratio = EQUATIONS[model].function(TIME_MIN, *TRUE[model])
    assert max(fit_curve(model, scale * TIME_MIN, ratio).rmse for scale in (0.01, 100)) < 1e-6


def test_intervals_and_scores_agree_with_the_textbook():
    time_min, ratio = TIME_MIN[1:], noisy(0)
    values, covariance = curve_fit(thin_layer.page, time_min, ratio, (0.1, 0.5))
    fit = fit_curve("page", time_min, ratio)
    highs = values + student.ppf(0.975, 9) * np.sqrt(np.diag(covariance))
    assert [each.high for each in fit.parameters.values()] == pytest.approx(highs, rel=1e-4)
    squares = ((ratio - thin_layer.page(time_min, *values)) ** 2).sum()
    assert fit.aicc == pytest.approx(11 * np.log(squares / 11) + 2 * 3 + 2 * 3 * 4 / (11 - 3 - 1))
    assert fit.r_squared == pytest.approx(1 - squares / (11 * ratio.var()))


def test_the_95_percent_interval_holds_the_truth_that_often():
    intervals = [fit_curve("page", TIME_MIN[1:], noisy(seed)).parameters["k"] for seed in range(200)]
    assert 0.91 <= np.mean([each.low <= 0.06 <= each.high for each in intervals]) <= 0.99


def test_aard_finds_its_own_minimum():
    time_min, ratio = TIME_MIN[1:], noisy(1)
    lowest = min(100 * np.mean(np.abs(np.exp(-k * time_min) / ratio - 1)) for k in np.linspace(0.005, 0.02, 3000))
    assert fit_curve("newton", time_min, ratio, "aard").aard_percent == pytest.approx(lowest, abs=0.005)
    assert fit_curve("newton", time_min, ratio).aard_percent > lowest + 0.1


def test_a_wrong_shape_is_flagged():
    assert [fit_curve(model, TIME_MIN[1:], noisy(2)).systematic for model in ("newton", "page")] == [True, False]


@pytest.mark.parametrize(
    ("model", "time_min", "ratio", "cause"),
    [
        ("page", [0, 5, 10, 20], [1, 0.9, 0.8, 0.7], "needs 4 different times"),
        ("newton", [5, 5, 5, 9], [0.9, 0.91, 0.89, 0.8], "has 2"),
        ("newton", TIME_MIN, 1 + TIME_MIN / 1000, "does not fall"),
        ("newton", TIME_MIN, TIME_MIN == 0, "does not fall"),
        ("newton", [0, 1, 2, 3, 4], [1, 1.02, 0.98, 1.02, 0.98], "cannot fix k"),
        ("two-term", TIME_MIN, np.exp(-0.02 * TIME_MIN), "cannot fix"),
    ],
)
def test_data_that_cannot_fix_a_constant(model, time_min, ratio, cause):
    with pytest.raises(ModelError, match=cause):
        fit_curve(model, time_min, ratio)


def test_a_straight_line_has_no_dynamic_equilibrium():
    with pytest.raises(ModelError, match="level off"):
        dynamic_equilibrium(TIME_MIN, 25 - 0.02 * TIME_MIN, 25)


def test_the_diffusion_series_is_exact_on_both_sides_of_its_switch():
    fourier, i = np.geomspace(1e-4, 2, 60), np.arange(1, 3000)
    exact = 6 / np.pi**2 * (np.exp(-np.outer(fourier, i**2) * np.pi**2) / i**2).sum(axis=1)
    assert thin_layer.diffusion(fourier, 1) == pytest.approx(exact, abs=1e-12)


def test_the_published_regressions_refuse_air_that_they_do_not_cover():
    with pytest.raises(ModelError, match="negative"):
        thin_layer.prakash_siebenmorgen_diffusion_k_per_s(25, 15)
    with pytest.raises(ModelError, match="outside"):
        thin_layer.prakash_siebenmorgen_page_k(60, 8)


def test_the_papers_regression_is_recovered_from_its_own_values():
    air_c, rh = (axis.ravel() for axis in np.meshgrid([30, 45, 60], [20, 45, 70]))
    law = fit_quadratic(air_c, rh, list(map(thin_layer.prakash_siebenmorgen_page_k, air_c, rh)))
    assert [each.value for each in law.coefficients] == pytest.approx(
        [-9.93e-3, 5.07e-4, 1.17e-3, 2.04e-5, -1.23e-5, -1e-5]
    )


def test_conditions_that_cannot_fix_a_regression():
    with pytest.raises(ModelError, match="3 curves"):
        fit_arrhenius([50, 50.5, 51], [1, 2, 3])
    with pytest.raises(ModelError, match="do not fix"):
        fit_arrhenius([40, 50, 60], [1, 3, 1.1])
    with pytest.raises(ModelError, match="independently"):
        fit_quadratic(np.arange(30, 70, 5), np.arange(70, 30, -5), np.arange(8))
