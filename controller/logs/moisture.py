"""Moisture in a table: on which basis, and in percent or as a fraction."""

import re

import numpy as np

from controller.errors import InputError
from controller.logs.columns import Floats
from controller.logs.options import Remarks
from controller.logs.words import words_of

BASES = ("%db", "%wb", "db", "wb")  # the last two are fractions


def moisture_basis(heading: str, unit: str, values: Floats, remarks: Remarks, given: str | None = None) -> str | None:
    """One of BASES, if the heading or the user says which."""
    words = set(words_of(f"{heading} {unit}"))
    dry = bool(words & {"db", "dry", "dm", "ds", "bs", "mcdb", "mdb", "xdb"})
    wet = bool(words & {"wb", "wet", "bh", "bu", "mcwb", "mwb", "xwb"})
    if given is None and dry == wet:
        return None
    basis = given.lstrip("%") if given else "db" if dry else "wb"
    if words & {"%", "percent", "pct", "100"} or (given or "").startswith("%"):
        return "%" + basis
    if words & {"fraction", "decimal"} or re.search(r"\b(k?g)\b.*/ ?\1\b", f"{heading} {unit}".lower()):
        return basis
    # Nothing worth drying holds under 1 %, but fruit may hold 8 kg per kg of solids.
    highest = np.nanmax(values, initial=0)
    if highest <= 1:
        remarks.warnings.append(f'"{heading}" never passes 1, so it was read as a fraction. If not, put % in its name.')
        return basis
    if highest < 10 and basis == "db":
        remarks.warnings.append(f'"{heading}" was read as percent. If it is kg per kg, put (kg/kg) in its name.')
    return "%" + basis


def to_dry_basis(values: Floats, basis: str, name: str) -> Floats:
    """In percent.

    >>> to_dry_basis(np.array([0.2]), "wb", "MC")
    array([25.])
    """
    if basis not in BASES:
        raise InputError(f'"{name}": {basis} is not a unit of moisture. Give %wb or %db, or wb or db for a fraction.')
    percent = values if basis.startswith("%") else 100 * values
    impossible = (percent < 0) | (basis.endswith("wb") & (percent >= 100))
    if impossible.any():
        raise InputError(f'"{name}" holds {values[impossible][0]:g}, which is impossible as {basis}. Check the basis.')
    return percent if basis.endswith("db") else 100 * percent / (100 - percent)
