"""Moisture in a sphere of endosperm, bran and husk, by implicit finite volumes."""

from collections.abc import Callable
from itertools import pairwise
from math import exp
from typing import NamedTuple

LAYER_RADII_M = (1.58e-3, 1.66e-3, 1.77e-3)  # of rough rice (Steffe and Singh 1980); other crops keep the proportions
_CELLS = (8, 2, 3)  # in each layer


class Wetness(NamedTuple):
    """Each cell's diffusivity is multiplied by exp(per_db (M - at_db)), with M held to the range that was measured."""

    per_db: float
    at_db: float
    driest_db: float
    wettest_db: float


def _faces(cells: tuple[int, ...]) -> list[float]:
    """As shares of the radius. Cells thin towards the outside of each layer, where the profile is steep."""
    faces = [0.0]
    for radius_m, count in zip(LAYER_RADII_M, cells, strict=True):
        inner, outer = faces[-1], radius_m / LAYER_RADII_M[-1]
        grading = 1.0 if inner else 1.7
        faces += [outer - (outer - inner) * (1 - (cell + 1) / count) ** grading for cell in range(count)]
    return faces


class Kernel:
    def __init__(self, radius_m: float, initial_db: float, wetness: Wetness, cells: tuple[int, ...] = _CELLS):
        faces = _faces(cells)
        self._wetness = wetness
        self._volumes = [outer**3 - inner**3 for inner, outer in pairwise(faces)]
        self._layers = [layer for layer, count in enumerate(cells) for _ in range(count)]
        self._half_widths = [(outer - inner) / 2 for inner, outer in pairwise(faces)]
        self._areas = [3 * (face / radius_m) ** 2 for face in faces[:-1]]  # of each cell's inner face
        self._surface = 3 / radius_m**2
        self.profile_db = [initial_db] * len(self._volumes)  # from the centre outwards

    @property
    def mean_db(self) -> float:
        return sum(map(float.__mul__, self._volumes, self.profile_db))

    def step(
        self, dt_s: float, diffusivities_m2_s: list[float], surface: Callable[[float, float], float] | None = None
    ) -> float:
        """Diffuse, and return the points of moisture lost. Without `surface` the kernel is sealed.

        With its surface at M %db the kernel would lose `conductance * (inside_db - M)` points in this step.
        `surface(inside_db, conductance)` settles that against the air, and returns the loss.
        """
        per_db, at_db, driest_db, wettest_db = self._wetness
        # Going outwards, all that lies inside a face is folded into one capacity and the water in it.
        capacity = water = 0.0
        behind = 1.0
        folded = []
        cells = zip(self.profile_db, self._volumes, self._layers, self._half_widths, self._areas, strict=True)
        for moisture, volume, layer, half_width, area in cells:
            felt = driest_db if moisture < driest_db else wettest_db if moisture > wettest_db else moisture
            resistance = half_width / (diffusivities_m2_s[layer] * exp(per_db * (felt - at_db)))
            if area:
                link = dt_s * area / (behind + resistance)
                total = capacity + link
                own, share = water / total, link / total
                folded.append((own, share))
                capacity *= share
                water *= share
            capacity += volume
            water += volume * moisture
            behind = resistance

        lost = 0.0
        if surface:
            lost = surface(water / capacity, 1 / (1 / capacity + behind / (dt_s * self._surface)))
        moisture = (water - lost) / capacity
        profile = [moisture]
        for own, share in reversed(folded):
            moisture = own + share * moisture
            profile.append(moisture)
        profile.reverse()
        self.profile_db = profile
        return lost
