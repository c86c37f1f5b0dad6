"""Crops of which too little is published to make a material. A fit to the user's curves supplies the rest."""

import tomllib
from importlib.resources import files

from models.crops.derived import estimated_bed
from models.errors import ModelError
from models.material import Material, Uncertainty, packaged_material

_FOLDER = files("models") / "materials" / "templates"


def template_names() -> tuple[str, ...]:
    return tuple(sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml")))


def starting_material(name: str, radius_m: float | None) -> Material:
    """Where `models.calibration.calibrate` starts from. Its diffusivity is rice's: never predict with it."""
    if name not in template_names():
        raise ModelError(f'no template is called "{name}". Choose from: {", ".join(template_names())}.')
    if radius_m is None or not 5e-4 <= radius_m <= 0.05:
        raise ModelError(f"the {name} template has no size. Measure it, and give 0.5 to 50 mm, like --radius 3.2mm.")
    template, rice = tomllib.loads((_FOLDER / f"{name}.toml").read_text("utf-8")), packaged_material("rice-long")
    borrowed = {
        "name": f"the {name} template (isotherm), an estimate for spheres (velocities) and rice (the rest)",
        "kernel": rice.kernel.model_copy(update={"radius_m": radius_m, "hull_fraction": 0.0, "biot": None}),
        "bed": estimated_bed(2 * radius_m, rice.kernel.density_kg_m3),
        "glass_transition": (),
        "uncertainty": Uncertainty(),
    }
    return Material.model_validate(rice.model_dump() | template | borrowed)
