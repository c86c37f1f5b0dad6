"""What each column of a drying table means, by its heading."""

import re

import numpy as np

from controller.errors import InputError
from controller.logs.columns import Column, Floats
from controller.logs.moisture import moisture_basis, to_dry_basis
from controller.logs.options import Remarks
from controller.logs.words import conversion, dimension_of, fold, words_of

QUANTITIES = {"mr": "mr", "mass": "mass_g"} | dict.fromkeys(("%db", "%wb", "db", "wb"), "moisture_db")
"""What a user may say that a column holds. Without the %, a moisture is a fraction."""

_DERIVED = "sd std stdev se sem sigma error err rate loss lost predicted pred fit fitted model ln log residual delta"
_RUN = "run condition curve test trial experiment exp sample replicate rep batch treatment id lot variety cultivar"
_MOISTURE = "moisture mc mcdb mcwb mdb mwb xdb xwb db wb feuchte humedad umidade"
_NOT_THE_AIR = "grain product bed exhaust outlet room ambient surface sample oven"
_UNITS = {"air_c": "C", "rh_percent": "%", "air_m_s": "m/s", "mass_g": "g", "dry_mass_g": "g", "tare_g": "g"}


def meaning_of(column: Column) -> str | None:
    """A field of Curve, a quantity, "run", "tare_g" or "other"; None if the heading does not say."""
    listed = words_of(column.heading)
    words, dimension = set(listed), dimension_of(column.unit)

    def says(choices: str) -> bool:
        return not words.isdisjoint(choices.split())

    is_moisture = says(_MOISTURE) or dimension == "moisture" or {"water", "content"} <= words
    is_moisture |= says("basis") or ("/" in column.heading and listed[:1] in (["m"], ["x"]))
    is_mass = dimension == "mass" or (says("mass weight masse gewicht peso massa") and not column.unit)
    is_initial = says("initial start mo mi") or listed[:2] in (["m", "0"], ["x", "0"], ["mc", "0"])
    if column.is_text:
        return "run" if says(_RUN + " name label material crop") else "other"
    if says(_DERIVED):
        return "other"
    if says("mr xr") or {"moisture", "ratio"} <= words:
        return "mr"
    if says("equilibrium emc me xe meq eq"):
        return "other" if is_mass else "equilibrium_db"
    if is_mass and not is_moisture:
        return "tare_g" if says("tare") else "dry_mass_g" if says("dry solids") else "other" if is_initial else "mass_g"
    if is_moisture:
        return "initial_db" if is_initial else "moisture_db"
    if conditions_in(column.heading):
        return None  # a run's own column, such as "50 °C"
    if says("rh humidity"):
        return "other" if says(_NOT_THE_AIR) else "rh_percent"
    if dimension == "temperature" or says("temp temperature") or column.name == "T":
        return "other" if says(_NOT_THE_AIR) else "air_c"
    if dimension == "velocity" or says("velocity"):
        return "air_m_s"
    return "run" if says(_RUN) and not any(map(str.isdigit, words)) else None


def conditions_in(text: str) -> dict[str, float]:
    """
    >>> conditions_in("MR at 122 °F, 30 % RH")
    {'air_c': 50.0, 'rh_percent': 30.0}
    """
    text, number, found = fold(text.replace("º", "°")).replace("_", " "), r"(?<![\d.])(\d+(?:\.\d+)?)", {}
    if match := re.search(r"(?<![\d.])(\d\d+(?:\.\d+)?) ?\(?(?:°|deg ?)?([cf])\b", text):
        found["air_c"] = float(match[1]) if match[2] == "c" else (float(match[1]) - 32) * 5 / 9
    if match := re.search(rf"{number} ?%? ?rh\b|\brh ?=? ?(\d\d+(?:\.\d+)?)", text):
        found["rh_percent"] = float(match[1] or match[2])
    if match := re.search(rf"{number} ?m/s", text):
        found["air_m_s"] = float(match[1])
    return found


def in_own_unit(column: Column, meaning: str, holds: str | None, remarks: Remarks) -> Floats:
    """A column's values in the unit that `meaning` ends in. A moisture ratio comes as a fraction."""
    values, highest = column.values, np.nanmax(column.values, initial=0)
    if meaning.endswith("_db"):
        basis = moisture_basis(column.heading or column.name, column.unit, values, remarks, holds)
        if basis is None:
            flag = ", or give --holds %wb or --holds %db" if meaning == "moisture_db" else ""
            raise InputError(
                f'"{column.name}" does not say if it is wet or dry basis. End its name in _wb or _db{flag}.'
            )
        return to_dry_basis(values, basis, column.name)
    if meaning == "mr":
        stated = dimension_of(column.unit) == "share" and highest > 1.5
        if not stated and np.nanmedian(values) > 2:
            remarks.warnings.append(f'"{column.name}" is far above 1, so it was read as percent.')
        ratio = values / 100 if stated or np.nanmedian(values) > 2 else values
        if (wild := (ratio < -0.25) | (ratio > 1.5)).any():
            raise InputError(
                f'"{column.name}" holds {values[wild][0]:g}, which cannot be a moisture ratio. Correct it.'
            )
        return ratio
    if meaning == "rh_percent" and 0 < highest <= 1 and dimension_of(column.unit) != "share":
        remarks.warnings.append(f'"{column.name}" never passes 1, so it was read as a fraction.')
        return 100 * values
    change = conversion(column.unit, _UNITS[meaning])
    if change is None:
        remarks.warnings.append(f'"{column.name}" has no known unit, so {_UNITS[meaning]} was assumed.')
    return values * change[0] + change[1] if change else values
