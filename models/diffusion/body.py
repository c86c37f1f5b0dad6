"""The one solver for heat or moisture in a meshed body: linear elements with lumped capacity, stepped implicitly."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.moisture import Array

Indices = NDArray[np.intp]
_GAMMA = 1 - 0.5**0.5  # of the two-stage scheme that is of second order, and damps a sudden change without ringing
_NO_RESISTANCE = 1e6  # as a Biot number


class Section(NamedTuple):
    """A quarter of a cut through the centre, for drawing."""

    title: str
    points_m: Array
    nodes: Indices


@dataclass(frozen=True, eq=False)
class Body:
    """Volumes and areas are those of the whole body, though its symmetry may leave only a part to be meshed."""

    nodes_m: Array  # [node, axis]
    cells: Indices  # [cell, corner]
    slopes_per_m: Array  # [cell, corner, axis], of each corner's shape function
    shares_m3: Array  # [cell, corner]
    layer: Indices  # [cell], from 0 at the core
    area_m2: Array  # [node], of the outer surface
    depth_m: Array  # [node]
    sections: tuple[Section, ...]

    @cached_property
    def volume_m3(self) -> Array:
        return np.bincount(self.cells.ravel(), self.shares_m3.ravel()).astype(float)

    def mean(self, values: Array) -> float:
        return float(values @ self.volume_m3 / self.volume_m3.sum())

    def in_cells(self, values: Array) -> Array:
        return np.asarray(values[self.cells].mean(axis=1))

    def steepness(self, values: Array) -> Array:
        """The size of the gradient in each cell, per metre."""
        return np.asarray(np.linalg.norm(np.einsum("ck,cka->ca", values[self.cells], self.slopes_per_m), axis=1))

    def open_film(self, conductivity: Array) -> float:
        """A surface coefficient so high that the surface takes the outside value."""
        return float(_NO_RESISTANCE * conductivity.max() / self.depth_m.max())

    @cached_property
    def _assembly(self) -> tuple[Any, Indices, Indices, Indices]:
        """What takes the cells' conductivities to the matrix's entries; their rows, column starts and diagonal."""
        from scipy.sparse import csr_array

        count = len(self.nodes_m)
        local = np.einsum("cia,cja,c->cij", self.slopes_per_m, self.slopes_per_m, self.shares_m3.sum(axis=1))
        entries, places = np.unique(self.cells[:, :, None] * count + self.cells[:, None, :], return_inverse=True)
        gather = csr_array((local.ravel(), (places.ravel(), np.repeat(np.arange(len(local)), local[0].size))))
        columns, rows = np.divmod(entries, count)
        return gather, rows, np.searchsorted(columns, np.arange(count + 1)), np.flatnonzero(rows == columns)

    def step(
        self,
        values: Array,
        dt_s: float,
        conductivity: Array,
        film: float,
        outside: float,
        capacity: float | Array = 1.0,
        source: float | Array = 0.0,
    ) -> tuple[Array, Array]:
        """Advance capacity ∂u/∂t = ∇·(conductivity ∇u), with film (u − outside) leaving each unit of the surface.

        `conductivity` is by cell, and `source` is what each node gains per second. Returns the new values, and what
        left through each node's share of the surface.
        """
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        gather, rows, starts, diagonal = self._assembly
        held, leak, stage_s = capacity * self.volume_m3, film * self.area_m2, _GAMMA * dt_s
        entries = stage_s * (gather @ conductivity)
        entries[diagonal] += held + stage_s * leak
        # A banded Cholesky factor is quicker on one thread, but forty times slower where its threads compete.
        solve = splu(csc_array((entries, rows, starts)), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve
        start = values - outside
        first = solve(held * start + stage_s * source)
        second = solve(held * (start + (1 - _GAMMA) / _GAMMA * (first - start)) + stage_s * source)
        return second + outside, dt_s * leak * ((1 - _GAMMA) * first + _GAMMA * second)


def step_times_s(duration_s: float, steps: int) -> Array:
    """Short steps at first, while everything changes quickly, but none so short that only the mesh's skin responds."""
    share, even_s = np.linspace(0, 1, steps + 1), min(duration_s, 0.5 * steps)
    return even_s * share + (duration_s - even_s) * share**3


def isothermal_ratio(body: Body, layers_m2_s: Array, time_s: Array, film_m_s: float | None = None) -> Array:
    """The mean moisture ratio at each time, with one constant diffusivity in each layer."""
    diffusivity, values = layers_m2_s[body.layer], np.ones(len(body.nodes_m))
    grid_s, ratios = step_times_s(float(time_s.max()), 50), [1.0]
    grid_s = np.union1d(grid_s, time_s) if len(time_s) < len(grid_s) else grid_s
    for dt_s in np.diff(grid_s):
        values, _ = body.step(values, dt_s, diffusivity, film_m_s or body.open_film(diffusivity), 0.0)
        ratios.append(body.mean(values))
    return np.asarray(np.interp(np.sqrt(time_s), np.sqrt(grid_s), ratios))
