"""Layered bodies of four shapes. All but the sphere are meshed with scikit-fem, an optional extra."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from models.diffusion.body import Body, Indices, Section
from models.errors import ModelError
from models.moisture import Array

SHAPES = ("sphere", "cylinder", "spheroid", "ellipsoid")
NEEDS_FEM = "every shape but the sphere needs the extra dryerctl[fem]. Run `pip install scikit-fem`, or use the sphere."
_CORE_CELLS, _COAT_CELLS, _ARC_CELLS = 32, 7, 11
_SPHERE_FINER = 4  # a line of nodes costs next to nothing


def has_fem() -> bool:
    return find_spec("skfem") is not None


def half_axes_m(shape: str, sizes_m: Sequence[Sequence[float]]) -> Array:
    """Each layer's outline in that shape, with the volume of the ellipsoid of its length, width and thickness.

    A sphere has its radius; a cylinder keeps the length, and has its half-length and radius.
    """
    a, b, c = np.array(sizes_m, dtype=float).T / 2
    if shape not in SHAPES:
        raise ModelError(f'no shape is called "{shape}". Choose from: {", ".join(SHAPES)}.')
    if not (np.diff([a, b, c], prepend=0) > 0).all():
        raise ModelError("each layer must be longer, wider and thicker than the one inside it.")
    girth = np.sqrt(b * c)
    outlines = [np.cbrt(a * b * c)], [a, np.sqrt(2 / 3) * girth], [a, girth, girth], [a, b, c]
    return np.array(outlines[SHAPES.index(shape)]).T


def layered_body(shape: str, sizes_m: Sequence[Sequence[float]], fineness: float = 1.0) -> Body:
    """`sizes_m` has each layer's outer length, width and thickness, from the core outwards."""
    outlines = half_axes_m(shape, sizes_m)
    if shape != "sphere" and not has_fem():
        raise ModelError(NEEDS_FEM)
    # Cells thin out towards the outside of each layer, where the profile is steepest.
    fineness *= _SPHERE_FINER if shape == "sphere" else 1
    shells, layers = [np.zeros(outlines.shape[1])], []
    for layer, outline in enumerate(outlines):
        count = max(round(fineness * (_COAT_CELLS if layer else _CORE_CELLS)), 2)
        shares = 1 - np.linspace(1, 0, count + 1)[1:, None] ** 2
        shells += list(shells[-1] + shares * (outline - shells[-1]))
        layers += [layer] * count
    if shape == "sphere":
        return _sphere(np.array(shells)[:, 0], np.array(layers))
    if shape == "cylinder":
        return _cylinder(np.array(shells), outlines)
    return _ellipsoid(np.array(shells), np.array(layers), max(round(fineness * _ARC_CELLS), 2))


def _sphere(radii_m: Array, layers: Indices) -> Body:
    inner, outer, node = radii_m[:-1], radii_m[1:], np.arange(len(radii_m))
    faces = np.array([inner, (inner + outer) / 2, outer]).T
    angles = np.linspace(0, np.pi / 2, 19)
    fan = np.multiply.outer(radii_m, np.column_stack([np.cos(angles), np.sin(angles)])).reshape(-1, 2)
    return Body(
        nodes_m=radii_m[:, None],
        cells=np.column_stack([node[:-1], node[1:]]),
        slopes_per_m=np.outer(1 / (outer - inner), [-1, 1])[:, :, None],
        shares_m3=4 / 3 * np.pi * np.diff(faces**3),
        layer=layers,
        area_m2=np.where(node == node[-1], 4 * np.pi * radii_m**2, 0.0),
        depth_m=radii_m[-1] - radii_m,
        sections=(Section("Through the centre", fan, np.repeat(node, len(angles))),),
    )


def _cylinder(shells_m: Array, outlines_m: Array) -> Body:
    """Half its length by its radius, turned about the first axis."""
    from skfem import MeshTri  # type: ignore[import-untyped, unused-ignore]

    mesh = MeshTri.init_tensor(*shells_m.T)
    layers = (mesh.p[:, mesh.t].mean(axis=1).T[:, None] > outlines_m).any(axis=2).sum(axis=1)
    depth_m = (outlines_m[-1] - mesh.p.T).min(axis=1)
    section = Section("Along the axis", mesh.p.T, np.arange(len(depth_m)))
    return _assembled(mesh, lambda x: 4 * np.pi * x[1], layers, depth_m, (section,))


def _ellipsoid(shells_m: Array, layers: Indices, arcs: int) -> Body:
    """One octant: a triangulated patch of directions, repeated on each shell and joined by prisms."""
    from skfem import MeshTet

    place = {(i, j): n for n, (i, j) in enumerate((i, j) for i in range(arcs + 1) for j in range(arcs + 1 - i))}
    corners = [((i, j), (i, j + 1), (i + 1, j)) for i, j in place]
    corners += [((i, j + 1), (i + 1, j), (i + 1, j + 1)) for i, j in place]
    patch = np.array([[place[each] for each in three] for three in corners if all(each in place for each in three)])
    directions = np.sin(np.pi / 2 / arcs * np.array([(i, j, arcs - i - j) for i, j in place]))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    # Flat facets cut inside the curve, so they are moved out until they hold the true volume.
    directions *= np.cbrt(np.pi / np.abs(np.linalg.det(directions[patch])).sum())
    nodes_m = np.vstack([np.zeros(3), *(directions * shell for shell in shells_m[1:])])

    cells, cell_layers = [np.column_stack([np.zeros(len(patch), dtype=int), patch + 1])], [layers[0]]
    for shell, layer in enumerate(layers[1:]):
        # Corners are in rising order, so neighbouring prisms cut their shared face the same way.
        prisms = np.hstack([patch, patch + len(place)]) + 1 + shell * len(place)
        cells += [prisms[:, first : first + 4] for first in range(3)]
        cell_layers += [layer] * 3

    surface_m = nodes_m[-len(place) :]
    normals = surface_m / shells_m[-1] ** 2
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    depth_m = ((surface_m * normals).sum(axis=1) - nodes_m @ normals.T).min(axis=1)
    depth_m[-len(place) :] = 0
    sections = []
    for title, kept, flat in (("Length by thickness", [0, 2], 1), ("Width by thickness", [1, 2], 0)):
        on_plane = np.flatnonzero(nodes_m[:, flat] == 0)
        sections.append(Section(title, nodes_m[on_plane][:, kept], on_plane))
    mesh = MeshTet(np.ascontiguousarray(nodes_m.T), np.ascontiguousarray(np.vstack(cells).T))
    return _assembled(mesh, lambda _: 8.0, np.repeat(cell_layers, len(patch)), depth_m, tuple(sections))


def _assembled(mesh: Any, weight: Any, layers: Indices, depth_m: Array, sections: tuple[Section, ...]) -> Body:
    """`weight` turns the mesh's own measure at a point into the whole body's."""
    from skfem import Basis, FacetBasis, LinearForm

    basis, share = Basis(mesh, mesh.elem()), LinearForm(lambda v, w: v * weight(w.x))
    boundary = mesh.boundary_facets()
    outer = boundary[(depth_m[mesh.facets[:, boundary]] < 1e-9 * depth_m.max()).all(axis=0)]
    measure = basis.dx * weight(np.asarray(basis.global_coordinates()))
    return Body(
        nodes_m=mesh.p.T,
        cells=basis.element_dofs.T.astype(np.intp),
        slopes_per_m=np.array([corner.grad[:, :, 0] for (corner,) in basis.basis]).transpose(2, 0, 1),
        shares_m3=np.array([(np.asarray(corner) * measure).sum(axis=1) for (corner,) in basis.basis]).T,
        layer=layers,
        area_m2=share.assemble(FacetBasis(mesh, mesh.elem(), facets=outer)),
        depth_m=depth_m,
        sections=sections,
    )
