"""The sizes and diffusivities of rice's layers, as collected by Prakash and Pan (2011)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import log, pi, prod

import numpy as np

from models.air import KELVIN
from models.errors import ModelError
from models.moisture import Array

FORMS = ("white", "brown", "rough")
LAYERS = ("endosperm", "bran", "husk")  # each form adds one
M206_SIZES_M = ((5.78e-3, 2.66e-3, 1.85e-3), (5.82e-3, 2.78e-3, 1.97e-3), (6.97e-3, 3.16e-3, 2.19e-3))
STEFFE_SINGH_RADII_M = (1.58e-3, 1.66e-3, 1.77e-3)
_M206_MASSES_KG = (22.3e-6, 25.0e-6, 31.1e-6)  # at 18 %wb

Law = Callable[[Array, Array, float], Array]
"""A diffusivity in m²/s, from the temperature in °C, the moisture in %db and the air's velocity in m/s."""


def layer_count(form: str) -> int:
    return FORMS.index(form) + 1


def m206_solids_kg_m3(form: str) -> float:
    """Dry solids in the ellipsoid of a kernel's length, width and thickness."""
    index = FORMS.index(form)
    return 0.82 * _M206_MASSES_KG[index] / (pi / 6 * prod(M206_SIZES_M[index]))


def _arrhenius(a: float, b: float, seconds: float = 3600) -> Law:
    return lambda grain_c, _, __: a / seconds * np.exp(-b / (grain_c + KELVIN))


def _bluebelle(grain_c: Array, moisture_db: Array, _: float) -> Array:
    kelvin = grain_c + KELVIN
    return np.asarray(9.8787e-3 / 3600 * np.exp(-4295 / kelvin + (0.159 * kelvin - 37.88) * moisture_db / 100))


def _rocco(grain_c: Array, _: Array, air_m_s: float) -> Array:
    return np.asarray(0.05915 / 3600 * air_m_s**-0.85 * np.exp(-4706 / ((grain_c + KELVIN) * air_m_s**0.076)))


@dataclass(frozen=True)
class Study:
    source: str
    laws: Mapping[str, Law]  # by layer, or by form for a kernel taken as uniform
    shape: str | None = None  # that it was fitted with, where we know

    def for_form(self, form: str, uniform: bool = False) -> list[Law]:
        """One law for each layer of that form. Without layers in the study, the whole kernel's serves for all."""
        layers = LAYERS[: layer_count(form)]
        if all(layer in self.laws for layer in layers) and (not uniform or form == "white"):
            return [self.laws[layer] for layer in layers]
        if form not in self.laws:
            raise ModelError(f"{self.source} gives only {', '.join(self.laws)}, and no whole kernel of {form} rice.")
        return [self.laws[form]] * len(layers)


def _row(*constants: tuple[float, ...]) -> dict[str, Law]:
    return {part: _arrhenius(*each) for part, each in zip((*LAYERS, *FORMS[1:]), constants, strict=False)}


STUDIES: Mapping[str, Study] = {
    "steffe-singh": Study(
        "Steffe and Singh (1980, 1982), short-grain S6",
        _row((2.57e-3, 2880), (0.797, 5110), (484, 7380), (0.141, 4350), (33.6, 6420)),
        "sphere",
    ),
    "steffe-singh-rewetted": Study("Steffe and Singh, rewetted S6", _row((1.29e-2, 3430), (1.82, 5400)), "sphere"),
    "lu-lemont": Study(
        "Lu and Siebenmorgen (1992), Lemont, adsorbing",
        _row((1.6163, 5289.5), (110.969, 7042.5), (3.0101, 6000.5), (79.2446, 6639.4), (5.9835, 6101.4)),
    ),
    "lu-newbonnet": Study(
        "Lu and Siebenmorgen (1992), NewBonnet, adsorbing",
        _row((1.1855, 5206.1), (3.2867, 6013.5), (1.4641, 5842.8), (12.8355, 6080.8), (2.968, 5917.4)),
    ),
    "sarker": Study(
        "Sarker (1994), Lemont",
        _row((3.768e-3, 1213.3 * log(10)), (3.822e-2, 1941.1 * log(10)), (0.2277, 2046.6 * log(10))),
    ),
    "igathinathane": Study(
        "Igathinathane and Chattopadhyay (1999), parboiled",
        _row((1.08e-7, 2036, 1), (3.99e-6, 4096, 1), (1.66e-5, 4230, 1)),
    ),
    "bluebelle": Study("Steffe and Singh (1982), Bluebelle", {"rough": _bluebelle}),
    "ece-cihan": Study("Ece and Cihan (1993), Rocco", {"rough": _rocco}, "cylinder"),
}
