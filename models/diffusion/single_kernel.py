"""Heat and moisture together in one layered kernel, after Prakash and Pan (2011), Modeling moisture movement in rice.

∂M/∂t = ∇·(D ∇M) and ρ c ∂T/∂t = ∇·(k ∇T) + Q. The layers differ in D alone, which follows the local T and M.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.conservation import Balance, Balances
from models.diffusion.body import Body, isothermal_ratio, step_times_s
from models.diffusion.meshes import layered_body
from models.diffusion.rice_layers import FORMS, Law
from models.errors import ModelError
from models.moisture import Array
from models.properties.fluids import latent_j_kg, rice_heat_j_kgk, vapour_enthalpy_j_kg
from models.regression import Estimate, half_widths
from models.validity import require_positive

_HOTTEST_C = 200.0


@dataclass(frozen=True)
class Treatment:
    air_c: float
    air_m_s: float
    equilibrium_db: float
    initial_db: float
    start_c: float
    duration_s: float
    heat_w_m2k: float
    mass_m_s: float | None = None  # hm, on the grain's moisture; without it the surface is at equilibrium
    evaporates_inside: bool = False
    infrared_w_m2: float = 0.0  # absorbed, all round
    penetration_m: float | None = None  # without it the surface absorbs it all


@dataclass(frozen=True, eq=False)
class KernelRun:
    body: Body
    time_s: Array
    moisture_db: Array  # [time, node]
    temperature_c: Array  # [time, node]
    balances: Balances

    def means(self, field: Array) -> Array:
        return np.array([self.body.mean(values) for values in field])

    def steepest_in_core(self, field: Array) -> tuple[Array, Array]:
        """At each time, the largest gradient per metre, and the centre of the cell that has it.

        The core is what cracks. At a surface held at equilibrium, both gradients start out infinite.
        """
        slopes = np.array([self.body.steepness(values) * (self.body.layer == 0) for values in field])
        return slopes.max(axis=1), self.body.nodes_m[self.body.cells[slopes.argmax(axis=1)]].mean(axis=1)


def dry_kernel(
    body: Body, laws: Sequence[Law], treat: Treatment, solids_kg_m3: float, conductivity_w_mk: float, steps: int = 70
) -> KernelRun:
    require_positive(duration_s=treat.duration_s, solids_kg_m3=solids_kg_m3, conductivity_w_mk=conductivity_w_mk)
    time_s = step_times_s(treat.duration_s, steps)
    moistures, temperatures = ([np.full(len(body.nodes_m), float(v))] for v in (treat.initial_db, treat.start_c))
    conductivity, kg_per_db = np.full(len(body.cells), conductivity_w_mk), solids_kg_m3 / 100
    radiant_w = treat.infrared_w_m2 * body.area_m2
    if treat.penetration_m:
        radiant_w = _absorbed_w(body, treat.infrared_w_m2, treat.penetration_m)
    water_kg = heat_j = vapour_j = 0.0
    trend = np.zeros(len(body.nodes_m))
    for dt_s in np.diff(time_s):
        moisture_db, grain_c = moistures[-1], temperatures[-1]
        cell_c, cell_db = body.in_cells(grain_c + trend / 2), body.in_cells(moisture_db)
        diffusivity = np.choose(body.layer, [law(cell_c, cell_db, treat.air_m_s) for law in laws])
        if not diffusivity.max() < 1e-5:
            raise ModelError("this diffusivity runs away, past that of vapour in air. Use cooler or drier grain.")
        film_m_s = treat.mass_m_s or body.open_film(diffusivity)
        drier_db, lost = body.step(moisture_db, dt_s, diffusivity, film_m_s, treat.equilibrium_db)
        vapour_kg = kg_per_db * ((moisture_db - drier_db) * body.volume_m3 if treat.evaporates_inside else lost)
        source_w = radiant_w - vapour_kg * latent_j_kg(grain_c) / dt_s
        capacity = solids_kg_m3 * rice_heat_j_kgk(drier_db)
        warmer_c, shed_j = body.step(grain_c, dt_s, conductivity, treat.heat_w_m2k, treat.air_c, capacity, source_w)
        if not (warmer_c.min() > -20 and warmer_c.max() < _HOTTEST_C):
            raise ModelError(f"the kernel leaves −20 to {_HOTTEST_C:g} °C. Check the air and any infrared.")
        moistures.append(drier_db)
        temperatures.append(warmer_c)
        trend = warmer_c - grain_c
        water_kg += kg_per_db * lost.sum()
        heat_j += radiant_w.sum() * dt_s - shed_j.sum()
        vapour_j += float(vapour_kg @ vapour_enthalpy_j_kg(grain_c))
    held_j = [solids_kg_m3 * (rice_heat_j_kgk(moistures[n]) * temperatures[n]) @ body.volume_m3 for n in (0, -1)]
    water = Balance(0.0, water_kg, float(kg_per_db * (moistures[-1] - moistures[0]) @ body.volume_m3))
    energy = Balance(heat_j, vapour_j, float(held_j[1] - held_j[0]))
    return KernelRun(body, time_s, np.array(moistures), np.array(temperatures), Balances(water, energy))


def _absorbed_w(body: Body, flux_w_m2: float, penetration_m: float) -> Array:
    """Q = (Ps/dp) exp(−depth/dp), as the chapter has it. A small kernel so absorbs less than Ps over its surface."""
    return np.asarray(flux_w_m2 / penetration_m * np.exp(-body.depth_m / penetration_m) * body.volume_m3)


def fit_layers(
    shape: str, sizes_m: Sequence[Sequence[float]], curves: Sequence[tuple[Array, Array]]
) -> list[tuple[Estimate, Array]]:
    """The endosperm's diffusivity from white rice, then the bran's from brown, then the husk's from rough.

    Each curve is times in seconds and moisture ratios, all at one temperature. Returns each layer's diffusivity and its
    fitted ratios. An interval takes the layers inside as exact.
    """
    fits: list[tuple[Estimate, Array]] = []
    for count, (time_s, ratio) in enumerate(curves, 1):
        body = layered_body(shape, sizes_m[:count])
        fits.append(_fit_outer_layer(body, [inner.value for inner, _ in fits], time_s, ratio))
    return fits


def _fit_outer_layer(body: Body, inner_m2_s: list[float], time_s: Array, ratio: Array) -> tuple[Estimate, Array]:
    from scipy.optimize import least_squares

    form, points = FORMS[len(inner_m2_s)], int(np.count_nonzero(time_s))
    if points < 3:
        raise ModelError(f"the curve of {form} rice needs at least 3 points after the start.")

    def misses(x: Array) -> Array:
        return isothermal_ratio(body, np.array([*inner_m2_s, 3e-11 * np.exp(x[0] - 1)]), time_s) - ratio

    found = least_squares(misses, [1.0], bounds=(-9, 9), diff_step=1e-4, xtol=1e-5, max_nfev=25)
    reach = half_widths(found.jac, found.fun, points - 1)[0]
    if not reach < 2 or abs(found.x[0]) > 8:
        raise ModelError(f"the curve of {form} rice cannot fix its outer layer. It must dry, but slower than the last.")
    return Estimate(*(3e-11 * np.exp(found.x[0] - 1 + np.array([0, -reach, reach]))).tolist()), ratio + found.fun
