"""The shipped kernel beside general solvers, on one problem: rice-long at 50 °C, read once a minute.

Set-up that can be reused (our modes, their meshes and matrices) is outside every timing.
"""

import numpy as np
from scipy.integrate import solve_ivp

from models.material import packaged_material
from models.thin_layer_kernel import DryingCurve, thin_layer_db

RICE = packaged_material("rice-long")
AIR_C, RH_PERCENT, INITIAL_DB = 50.0, 15.0, 25.0
EQUILIBRIUM_DB = RICE.equilibrium_db(AIR_C, RH_PERCENT)
FOURIER_PER_MIN = 60 * RICE.fourier_per_s(AIR_C, INITIAL_DB)
HULL, BIOT = RICE.kernel.hull_fraction, RICE.kernel.biot
STAGES = [(is_open, FOURIER_PER_MIN * np.arange(1, minutes + 1)) for is_open, minutes in ((1, 60), (0, 120), (1, 30))]


def ours():
    kernel = RICE.modes()

    def solve():
        state, means = kernel.uniform(INITIAL_DB), []
        for is_open, fourier in STAGES:
            path = kernel.dry(state, fourier, EQUILIBRIUM_DB) if is_open else kernel.rest(state, fourier)
            state = path[-1]
            means.append(path[:, 0])
        return np.concatenate(means)

    return solve


def _cells(count):
    """Finite volumes that narrow towards the surface. The last is the hull."""
    edges = np.sin(np.linspace(0, np.pi / 2, count))
    nodes = np.append((edges[1:] + edges[:-1]) / 2, 1.0)
    return np.append((1 - HULL) * np.diff(edges**3), HULL), 3 * (1 - HULL) * edges[1:] ** 2 / np.diff(nodes)


def lsoda(count=40, tolerance=1e-4):
    shares, links = _cells(count)
    below, above = np.append(0, links) / shares, np.append(links, 0) / shares

    def system(is_open):
        middle = -below - above
        middle[-1] -= 3 * BIOT * is_open / HULL
        bands = np.array([np.roll(above, 1), middle, np.roll(below, -1)])

        def slope(_, excess):
            change = middle * excess
            change[1:] += below[1:] * excess[:-1]
            change[:-1] += above[:-1] * excess[1:]
            return change

        return {"fun": slope, "jac": lambda *_: bands, "lband": 1, "uband": 1, "rtol": tolerance, "atol": tolerance}

    systems = [system(is_open) for is_open, _ in STAGES]

    def solve():
        excess, means = np.full(count, INITIAL_DB - EQUILIBRIUM_DB), []
        for each, (_, fourier) in zip(systems, STAGES, strict=True):
            path = solve_ivp(t_span=(0, fourier[-1]), y0=excess, method="LSODA", t_eval=fourier, **each).y
            excess = path[:, -1]
            means.append(shares @ path + EQUILIBRIUM_DB)
        return np.concatenate(means)

    return solve


def fipy(count=40):
    """The same cells, with one implicit step a minute: the fewest that give the output."""
    import fipy as fp

    shares, links = _cells(count)
    mesh = fp.Grid1D(nx=count)
    excess, leak = fp.CellVariable(mesh), fp.CellVariable(mesh)
    conductance = fp.FaceVariable(mesh, value=np.concatenate([[0], links, [0]]))
    equation = fp.TransientTerm(fp.CellVariable(mesh, value=shares)) == (
        fp.DiffusionTerm(conductance) - fp.ImplicitSourceTerm(leak)
    )

    def solve():
        excess.value, means = INITIAL_DB - EQUILIBRIUM_DB, []
        for is_open, fourier in STAGES:
            leak.value = np.append(np.zeros(count - 1), 3 * BIOT * is_open)
            for _ in fourier:
                equation.solve(excess, dt=FOURIER_PER_MIN)
                means.append(shares @ excess.value + EQUILIBRIUM_DB)
        return np.array(means)

    return solve


def our_curve():
    """With the kernel's warming up, as pydrying has it."""
    curve = DryingCurve(AIR_C, RH_PERCENT, INITIAL_DB, np.arange(1, 61), np.zeros(60))
    return lambda: thin_layer_db(RICE, curve)


def pydrying_curve():
    from pydrying.dry import material, thin_layer

    isotherm, kernel = RICE.isotherm, RICE.kernel
    grain = material(
        Diff=lambda grain_c, moisture: RICE.fourier_per_s(grain_c, 100 * moisture) * kernel.radius_m**2,
        aw=lambda grain_c, moisture: np.exp(
            -isotherm.a / (grain_c + isotherm.c) * np.exp(-100 * isotherm.b * moisture)
        ),
        Lambda=0.1,
        rhos=kernel.density_kg_m3,
        Cps=kernel.specific_heat_j_kgk,
        Tinit=21,
        Xinit=INITIAL_DB / 100,
    )
    air = {"T": AIR_C, "RH": RH_PERCENT / 100}
    times_s = list(range(60, 3601, 60))
    return thin_layer(material=grain, air=air, m=2, n=40, L=kernel.radius_m, h=72, tmax=3600, t_eval=times_s).solve
