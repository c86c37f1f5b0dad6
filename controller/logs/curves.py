"""Drying curves from a table: time with mass, moisture or moisture ratio; one run or many, long or wide."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError
from controller.logs.channels import to_channel
from controller.logs.columns import Column, Floats, filled_down, find_column
from controller.logs.curve_columns import QUANTITIES, conditions_in, in_own_unit, meaning_of
from controller.logs.grid import Grid, naming, read_grid
from controller.logs.options import AUTOMATIC, Remarks, TableOptions, counted
from controller.logs.timebase import TimeBase, counts_time, find_time, from_numbers
from controller.logs.words import carried_on

MAX_CURVES = 200
_CONDITIONS = ("air_c", "rh_percent", "air_m_s", "initial_db", "equilibrium_db", "dry_mass_g")


@dataclass(frozen=True, eq=False)
class Curve:
    """One run, in order of time. `values` are the `quantity`: "mr" (a fraction), "moisture_db" or "mass_g"."""

    name: str
    time_min: Floats
    quantity: str
    values: Floats
    air_c: float | None = None
    rh_percent: float | None = None
    air_m_s: float | None = None
    initial_db: float | None = None
    equilibrium_db: float | None = None
    dry_mass_g: float | None = None

    def at_start(self) -> float | None:
        return float(self.values[self.time_min == 0].mean()) if self.time_min[0] == 0 else None

    def as_moisture(self) -> "Curve":
        """The same curve in %db, with its initial moisture if that can be known."""
        start, initial_db = self.at_start(), self.initial_db
        if self.quantity == "mr":
            if initial_db is None or self.equilibrium_db is None:
                raise InputError("a moisture ratio gives no moisture without the initial and equilibrium moistures.")
            moisture_db = self.equilibrium_db + (initial_db - self.equilibrium_db) * self.values
        elif self.quantity == "mass_g":
            dry_g = self.dry_mass_g
            if dry_g is None and (initial_db is None or start is None):
                raise InputError("masses give no moisture without --initial and a row at time 0, or the dry mass.")
            dry_g = dry_g or (start or 0.0) / (1 + (initial_db or 0.0) / 100)
            if not 0 < dry_g <= self.values.min():
                raise InputError(
                    f"{self.values.min():g} g is less than the dry matter, {dry_g:.4g} g. "
                    "Check that mass, the tare and the initial moisture."
                )
            moisture_db = 100 * (self.values / dry_g - 1)
        else:
            moisture_db = self.values
        curve = replace(self, quantity="moisture_db", values=moisture_db)
        return curve if initial_db is not None else replace(curve, initial_db=curve.at_start())


class Curves(NamedTuple):
    curves: list[Curve]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # show these to the user


class Weighings(NamedTuple):
    time_min: Floats
    moisture_db: Floats
    warnings: tuple[str, ...]  # show these to the user


def read_curves(
    path: Path | str,
    options: TableOptions = AUTOMATIC,
    columns: tuple[str, ...] = (),
    holds: str | None = None,
    prefer: tuple[str, ...] = ("mr", "moisture_db", "mass_g"),
) -> Curves:
    """`columns` names the measured columns and `holds` says what they are (see QUANTITIES), where headings do not."""
    if holds is not None and holds not in QUANTITIES:
        raise InputError(f'--holds "{holds}" is not known. Give one of: {", ".join(QUANTITIES)}.')
    remarks = Remarks()
    with naming(path), np.errstate(all="ignore"):
        grid = read_grid(Path(path), options, remarks)
        time = find_time(grid, options, remarks)
        if time.unit_assumed:
            raise InputError(f'"{time.columns[0].name}" has no unit. Name it like time_min, or give --time-unit min.')
        others = [c for c in grid.columns if c.stamps is None and c not in time.columns and not counts_time(c)]
        quantity, measured = _measured(others, columns, holds, prefer, remarks)
        rest = [column for column in others if column not in measured]
        curves = []
        for column in measured:
            own_time = _own_time(column, grid, time, options, remarks) if len(measured) > 1 else time
            values = to_channel(column, grid.lines, options, remarks).values
            values = in_own_unit(replace(column, values=values), quantity, holds, remarks)
            curves += _runs(column, values, quantity, own_time, rest, grid, len(measured) > 1, remarks)
        if not 0 < len(curves) <= MAX_CURVES:
            raise InputError(f"it holds {counted(len(curves), 'curve')}. Give from 1 to {MAX_CURVES} at a time.")
    return Curves(curves, tuple(dict.fromkeys(remarks.notes)), tuple(dict.fromkeys(remarks.warnings)))


def read_weighings(path: Path | str, options: TableOptions = AUTOMATIC, initial_db: float | None = None) -> Weighings:
    """One run's moistures. Masses need `initial_db` and a row at time 0."""
    curves, _, warnings = read_curves(path, options, prefer=("moisture_db", "mass_g", "mr"))
    with naming(path):
        if len(curves) > 1:
            raise InputError(f"it holds {len(curves)} runs. Keep one.")
        curve = (curves[0] if initial_db is None else replace(curves[0], initial_db=initial_db)).as_moisture()
    return Weighings(curve.time_min, curve.values, warnings)


def _measured(
    columns: list[Column], named: tuple[str, ...], holds: str | None, prefer: tuple[str, ...], remarks: Remarks
) -> tuple[str, list[Column]]:
    numeric = [column for column in columns if column.is_numeric and np.isfinite(column.values).any()]
    pool = [find_column(numeric, name) for name in named] or numeric
    unknown = [column for column in pool if meaning_of(column) is None]
    for quantity in [QUANTITIES[holds]] if holds else prefer:
        found = pool if named and holds else [column for column in pool if meaning_of(column) == quantity]
        if found := found or (unknown if holds else []):
            dry = [column for column in found if re.search(r"(?i)d\.?b|dry", column.heading)]
            # The same moistures, given on both bases.
            return quantity, dry if quantity == "moisture_db" and 2 * len(dry) == len(found) and not named else found
    if unknown and all(column.values[0] == 1 == np.nanmax(column.values) for column in unknown):
        remarks.warnings.append("The columns fall from 1, so they were read as moisture ratios. If not, give --holds.")
        return "mr", unknown
    names = ", ".join(f'"{column.name}"' for column in pool[:12]) or "its columns"
    raise InputError(
        f"none of {names} is named as a mass, moisture or moisture ratio. Name it like mass_g, moisture_db, "
        "moisture_wb or mr, or give --column NAME and --holds."
    )


def _own_time(column: Column, grid: Grid, time: TimeBase, options: TableOptions, remarks: Remarks) -> TimeBase:
    """Runs laid side by side may each have a time column, to their left."""
    left = [other for other in grid.columns[: grid.columns.index(column)] if counts_time(other)]
    if options.time_column or not time.is_elapsed or not left or not time.columns:
        return time
    between = grid.columns[grid.columns.index(left[0]) : grid.columns.index(left[-1])]
    if all(map(counts_time, between)):
        return time
    return from_numbers(replace(left[-1], unit=left[-1].unit or time.columns[0].unit), grid, options, remarks)


def _runs(
    column: Column,
    values: Floats,
    quantity: str,
    time: TimeBase,
    rest: list[Column],
    grid: Grid,
    is_wide: bool,
    remarks: Remarks,
) -> list[Curve]:
    usable = np.isfinite(values) & np.isfinite(time.seconds)
    if (lost := np.isfinite(values) & ~usable).any() or (not is_wide and (lost := ~usable).any()):
        remarks.warnings.append(
            f'Left out {counted(int(lost.sum()), "row")} with no time or no "{column.name}", '
            f"first on line {grid.lines[lost][0]}."
        )
    facts = {key: in_own_unit(found, key, None, remarks) for key, found in _condition_columns(rest, remarks).items()}
    if "tare_g" in facts and quantity == "mass_g" and np.isfinite(facts["tare_g"]).any():
        values = values - filled_down(facts["tare_g"])
        if (untared := usable & np.isnan(values)).any():
            raise InputError(f"line {grid.lines[untared][0]}: this mass has no tare. Give it from the first row on.")
        remarks.notes.append("The tare was taken off each mass.")
    moistures = [other for other in rest if meaning_of(other) == "moisture_db"]
    curves = []
    for label, rows in _split(time.seconds, rest, facts, np.flatnonzero(usable)):
        rows = rows[np.argsort(time.seconds[rows], kind="stable")]
        time_min = (time.seconds[rows] - (0 if time.is_elapsed else time.seconds[rows[0]])) / 60
        if time_min[0] < 0:
            raise InputError(f"line {grid.lines[rows[0]]}: the time is negative. Count it from the start of drying.")
        known = conditions_in(f"{column.heading} {label}")
        for key in facts.keys() & _CONDITIONS:
            if np.isfinite(filled := filled_down(facts[key])[rows]).any():
                known[key] = float(np.nanmedian(filled))
        if quantity == "mr" and moistures and not is_wide:
            known = _ends_of_ratio(values, moistures[0], rows) | known
        name = " ".join(filter(None, [column.name if is_wide or not label else "", label]))
        curves.append(Curve(name, time_min, quantity, values[rows], **known))
    return curves


def _condition_columns(columns: list[Column], remarks: Remarks) -> dict[str, Column]:
    found = {}
    for key in (*_CONDITIONS, "tare_g"):
        rivals = [column for column in columns if column.is_numeric and meaning_of(column) == key]
        rivals = [column for column in rivals if re.search("(?i)air|inlet|drying", column.name)] or rivals
        if len(rivals) == 1:
            found[key] = rivals[0]
            remarks.notes.append(f'{key} is from "{rivals[0].name}".')
        elif rivals:
            remarks.warnings.append(f"{key} could be {' or '.join(c.name for c in rivals)}, so none of them was used.")
    return found


def _split(
    time_s: Floats, rest: list[Column], facts: dict[str, Floats], rows: NDArray[np.intp]
) -> list[tuple[str, NDArray[np.intp]]]:
    """Rows belong to one run while they share its labels and conditions, and time does not start again."""

    def grouped(labels: list[list[str]]) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for row in rows:
            groups.setdefault(", ".join(column[row] for column in labels), []).append(int(row))
        return groups

    labels = []
    for column in rest:
        if meaning_of(column) == "run":
            texts = carried_on(column.labels())
            named = [text if column.is_text else f"{column.name} {text}" for text in texts]
            if len(set(named)) <= len(named) / 2:
                labels.append(named)
    # A set condition tells runs apart where times repeat. A measured one only wanders.
    for key, unit in (("air_c", "°C"), ("rh_percent", "% RH"), ("air_m_s", "m/s")):
        if key in facts and any(len(np.unique(time_s[group])) < len(group) for group in grouped(labels).values()):
            named = [f"{value:g} {unit}" for value in filled_down(facts[key])]
            groups = grouped([*labels, named])
            if len(groups) > len(grouped(labels)) and min(map(len, groups.values())) >= 3:
                labels.append(named)
    runs = []
    for label, members in grouped(labels).items():
        group = np.array(members)
        times = time_s[group]
        restarts = np.flatnonzero((np.diff(times) < 0) & (times[1:] <= np.quantile(times, 0.15))) + 1
        parts = np.split(group, restarts)
        if len(parts) == 1 or min(map(len, parts)) < 3:
            runs.append((label, group))
        else:
            runs += [(f"{label} run {n}".strip(), part) for n, part in enumerate(parts, 1)]
    return runs


def _ends_of_ratio(ratio: Floats, moisture: Column, rows: NDArray[np.intp]) -> dict[str, float]:
    """A ratio beside its moisture shows the initial and equilibrium moistures that it was worked out from."""
    try:
        moisture_db = in_own_unit(moisture, "moisture_db", None, Remarks())[rows]
    except InputError:
        return {}
    if not np.isfinite(moisture_db).all() or np.ptp(ratio[rows]) < 0.01:
        return {}
    slope, equilibrium_db = np.polyfit(ratio[rows], moisture_db, 1)
    return {"initial_db": float(equilibrium_db + slope), "equilibrium_db": max(float(equilibrium_db), 0.0)}
