"""How one lot, and one room, differ from the average."""

from dataclasses import dataclass
from math import exp, isqrt
from statistics import NormalDist

from models.errors import ModelError
from models.material import Material
from models.moisture import db_from_wb, wb_from_db
from sim_plant.crop import Crop, crop_of

_TAIL_SIGMAS = 2.5
WIDENING = 1.06  # more than makes up for the clipped tails, so that a spread is never less than stated
# Of the small primes, these leave the traits least correlated over 200 seeds.
_STRIDES = {
    trait: isqrt(prime << 128)
    for trait, prime in {"diffusivity": 7, "equilibrium": 11, "initial": 19, "room": 41, "humidity": 43}.items()
}


@dataclass(frozen=True)
class Spread:
    """Standard deviations."""

    diffusivity_percent: float = 20.0
    equilibrium_points: float = 0.5  # dry basis, like the isotherm
    initial_points: float = 0.1  # wet basis: the error of the stated initial moisture
    room_k: float = 4.0
    room_rh_points: float = 12.0
    weighing_g: float = 0.5


USUAL_SPREAD = Spread()
NO_SPREAD = Spread(0, 0, 0, 0, 0, 0)


@dataclass(frozen=True)
class Lot:
    crop: Crop
    load_kg: float
    initial_db: float  # the truth, which is not quite what was stated
    diffusivity_scale: float = 1.0
    equilibrium_shift_db: float = 0.0

    @property
    def dry_kg(self) -> float:
        return self.load_kg / (1 + self.initial_db / 100)


def deviate(seed: int, trait: str) -> float:
    """A normal deviate without absurd tails.

    Each trait strides round the unit interval by the root of its own prime, so any run of consecutive seeds covers
    the distribution evenly and no benchmark gets an easy sample by luck.
    """
    share = ((seed + 1000) * _STRIDES[trait] % 2**64 // 2**16 + 0.5) / 2**48
    return WIDENING * max(-_TAIL_SIGMAS, min(_TAIL_SIGMAS, NormalDist().inv_cdf(share)))


def draw_lot(
    seed: int, load_kg: float, stated_db: float, material: Material | None = None, spread: Spread = USUAL_SPREAD
) -> Lot:
    if not 1e-4 <= load_kg <= 1e5:
        raise ModelError(f"cannot simulate a load of {load_kg:g} kg. Give one between 0.1 g and 100 t.")
    if not 0 < stated_db <= 1000:
        raise ModelError(f"cannot simulate grain at {stated_db:g} %db. Give a moisture above 0, up to 1000 %db.")
    true_wb = min(95.0, max(0.0, wb_from_db(stated_db) + spread.initial_points * deviate(seed, "initial")))
    sigma = spread.diffusivity_percent / 100
    return Lot(
        crop_of(material),
        load_kg,
        initial_db=db_from_wb(true_wb),
        diffusivity_scale=exp(sigma * deviate(seed, "diffusivity") - sigma**2 / 2),
        equilibrium_shift_db=spread.equilibrium_points * deviate(seed, "equilibrium"),
    )
