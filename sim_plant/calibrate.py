"""Fits the plant's own rice to the measured curves: run `python -m sim_plant.calibrate`, then update `crop.FITTED`."""

import csv
from importlib.resources import files
from itertools import groupby

import numpy as np

from models.moisture import Array, db_from_wb
from sim_plant.crop import FITTED, RiceFit, long_grain
from sim_plant.grain import Grain
from sim_plant.lot import Lot
from sim_plant.vapour import humidity_at, saturation_pa

# As Prakash and Siebenmorgen (2018) measured them.
_START_C, _AIR_M_S = 21.0, 0.9
_THIN_KG, _AMPLE_KG_S = 0.01, 1.0

_START = RiceFit(0.15, 1.0, 1.0, 0.0, 0.0, 0.03, 13.3, 2.4451)
# An hour of drying says little of the inside of a kernel. Left free, the endosperm becomes so fast that tempering is
# over in minutes, where Golmohammadi et al. (2012) report hours. Nor may any B go far past the husk's published 7380 K.
_LOWEST = RiceFit(0.05, 0.05, 0.05, -1000.0, -1000.0, 0.02, 10.0, 1.5)
_HIGHEST = RiceFit(0.2, 10.0, 10.0, 4500.0, 1000.0, 0.06, 18.0, 3.0)


def misses_percent(fit: RiceFit = FITTED, quick: bool = False) -> Array:
    """The plant less each measured point, in points of moisture ratio. `quick` takes 5 s steps after two minutes."""
    crop, misses = long_grain(fit), []
    table = (files("models") / "data" / "rice_long_curves.csv").read_text("utf-8").splitlines()
    for _, rows in groupby(csv.DictReader(table), key=lambda row: row["condition"]):
        points = [{key: float(cell) for key, cell in row.items()} for row in rows]
        air_c = points[0]["air_c"]
        initial_db, equilibrium_db = db_from_wb(points[0]["initial_wb"]), db_from_wb(points[0]["equilibrium_wb"])
        humidity = humidity_at(points[0]["rh_percent"] / 100 * saturation_pa(air_c))
        grain, time_s = Grain(Lot(crop, _THIN_KG, initial_db), _START_C), 0.0
        for point in points:
            while time_s < 60 * point["time_min"]:
                dt_s = 5.0 if quick and time_s >= 120 else 1.0
                grain.blow(dt_s, _AMPLE_KG_S, _AIR_M_S, air_c, humidity)
                time_s += dt_s
            ratio = (grain.moisture_db - equilibrium_db) / (initial_db - equilibrium_db)
            misses.append(100 * ratio - point["mr_percent"])
    return np.array(misses)


def rmse_percent(fit: RiceFit = FITTED) -> float:
    return float(np.sqrt(np.mean(misses_percent(fit) ** 2)))


def fit_rice(start: RiceFit = _START, max_rounds: int = 30) -> RiceFit:
    """Least squares, to four digits."""
    from scipy.optimize import least_squares

    lowest, span = np.array(_LOWEST), np.subtract(_HIGHEST, _LOWEST)
    # Each constant's range is mapped to 1..2, so that one relative step suits all the derivatives.
    best = least_squares(
        lambda place: misses_percent(RiceFit(*(lowest + (place - 1) * span).tolist()), quick=True),
        1 + (np.array(start) - lowest) / span,
        bounds=(1, 2),
        x_scale="jac",
        diff_step=1e-4,
        ftol=1e-3,
        max_nfev=max_rounds,
    )
    return RiceFit(*(float(f"{value:.4g}") for value in lowest + (best.x - 1) * span))


if __name__ == "__main__":
    for label, constants in (("In use", FITTED), ("Fitted", fit_rice())):
        print(f"{label}: {constants}\n  RMSE {rmse_percent(constants):.2f} points of moisture ratio")
