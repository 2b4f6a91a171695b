"""Splitting the cut cells along γ into triangles that each lie on one side of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from fdlib.arrays import Bools, Floats, Ints, cross, expand, place, run_starts
from fdlib.boundary.cut import Cut
from fdlib.boundary.split_nodes import SplitNodes, split_nodes
from fdlib.boundary.trace import pair_keys
from fdlib.exceptions import InputError
from fdlib.mesh import triangles
from fdlib.mesh.mesh import Mesh

# Grids give many cocircular points. This breaks those ties the same way for any numbering.
_SHEAR = np.array([[1, 0], [0.0213, 1.0131]])


@dataclass(frozen=True)
class Pieces:
    """Anticlockwise triangles, sorted by the background cell that they are part of."""

    triangles: Ints  # (n, 3), in the numbers of SplitNodes
    parent: Ints


class Split:
    """Each side is triangulated when it is first asked for."""

    def __init__(self, mesh: Mesh, cut: Cut, region: Any) -> None:
        self._mesh, self._cut, self._region = mesh, cut, region

    @cached_property
    def nodes(self) -> SplitNodes:
        return split_nodes(self._mesh, self._cut)

    @cached_property
    def _edge_keys(self) -> Ints:
        return pair_keys(*self.nodes.edges.T)

    def coordinates(self, nodes: Ints) -> Floats:
        """Shape (...) -> (..., 2)."""
        own = nodes < self._mesh.n_points
        points = np.empty((*nodes.shape, 2))
        points[own] = self._mesh.coordinates(nodes[own])
        points[~own] = self.nodes.points.take(nodes[~own] - self._mesh.n_points, axis=0)
        return points

    @cached_property
    def cells(self) -> Ints:
        """Those that γ passes through, or that have a new node on an edge. Sorted."""
        crossed = np.unique(self._cut.cell[self._cut.side < 0])
        keys = pair_keys(*self._mesh.vertices(crossed)[:, triangles.EDGES].reshape(-1, 2).T)
        keys, counts = np.unique(keys, return_counts=True)
        lone = self.nodes.edges[~np.isin(self._edge_keys, keys[counts == 2])]
        if not len(lone):
            return crossed
        middles = self._mesh.coordinates(lone).mean(axis=1)
        asked, near = self._mesh.cells_near(middles, middles)
        shared = (self._mesh.vertices(near)[:, :, None] == lone[asked, None]).sum(axis=(1, 2))
        return np.union1d(crossed, near[shared == 2])

    @cached_property
    def inside(self) -> Pieces:
        return self._triangulated(inside=True)

    @cached_property
    def outside(self) -> Pieces:
        return self._triangulated(inside=False)

    @cached_property
    def _models(self) -> Floats:
        """A stand-in for each split cell: of much its shape, with small whole coordinates."""
        corners = self._mesh.corners(self.cells)
        local = (corners - corners.min(axis=1, keepdims=True)) @ _SHEAR
        models = np.round(local * (2047 / local.max(axis=(1, 2), keepdims=True)))
        models[triangles.areas(models) < 10_000] = [[0, 0], [2000, 0], [1000, 1732]]
        return models

    def _local(self, nodes: Ints, slot: Ints) -> Floats:
        """Coordinates (n, 3) in the stand-ins, with the node's number as z.

        A fraction of 40 bits times a coordinate of 11 is exact, so nodes stay on their edges.
        """
        cut, index = self._cut, nodes - self._mesh.n_points
        vertices = self._mesh.vertices(self.cells).take(slot, axis=0)
        weights = (vertices == nodes[:, None]).astype(float)
        k = np.flatnonzero((index >= 0) & (index < len(self.nodes.edges)))
        low, high = self.nodes.edges[index[k]].T[..., None]
        share = np.round(self.nodes.fractions[index[k], None] * 2.0**40) / 2.0**40
        weights[k] = (vertices[k] == low) * (1 - share) + (vertices[k] == high) * share
        k = np.flatnonzero(index >= len(self.nodes.edges))
        weights[k] = cut.start[self.nodes.piece[np.searchsorted(self.nodes.on_gamma, nodes[k])]]
        places = np.einsum("ni,nij->nj", weights, self._models.take(slot, axis=0))
        return np.column_stack([places, nodes])

    def _rims(self) -> tuple[Ints, Ints]:
        """The nodes round each split cell, anticlockwise, and the slot of their cell."""
        tails = self._mesh.vertices(self.cells)
        tails, heads = tails.ravel(), np.roll(tails, -1, axis=1).ravel()
        keys = pair_keys(tails, heads)
        low, high = (np.searchsorted(self._edge_keys, keys, side=s) for s in ("left", "right"))
        edge, rank = expand(high - low + 1)
        between = np.where((tails < heads)[edge], low[edge] + rank - 1, high[edge] - rank)
        return np.where(rank == 0, tails[edge], self._mesh.n_points + between), edge // 3

    def _lines(self) -> tuple[Any, Ints]:
        """Linestrings that meet only at their ends, and the slots of their cells, sorted."""
        cut, number = self._cut, self.nodes.of_cut
        rim, rim_slot = self._rims()
        after = np.roll(rim, -1)
        after[np.roll(run_starts(rim_slot), -1)] = rim[run_starts(rim_slot)]
        k = np.flatnonzero((cut.side < 0) & (number != number[cut.following]))
        tails, heads = number[k], number[cut.following[k]]
        junction = (cut.carrier[k, 0] >= 0) | run_starts(cut.ring[k])
        if cut.ring[-1] > 0:
            junction |= np.isin(tails, np.flatnonzero(np.bincount(number) > 1))
        # The banks of a slit thinner than the snapping distance are one line.
        single = np.flatnonzero(junction & np.roll(junction, -1))
        repeats = np.delete(single, np.unique(pair_keys(tails, heads)[single], True)[1])
        k, tails, heads, junction = (np.delete(v, repeats) for v in (k, tails, heads, junction))
        last = np.flatnonzero(np.roll(junction, -1))
        line = np.cumsum(junction) - 1 + len(rim)
        nodes = np.append(np.column_stack([rim, after]), np.insert(tails, last + 1, heads[last]))
        line = np.append(np.arange(2 * len(rim)) // 2, np.insert(line, last + 1, line[last]))
        slot = np.append(rim_slot, np.searchsorted(self.cells, cut.cell[k[last]]))
        order = np.argsort(slot, kind="stable")
        return shapely.linestrings(self._local(nodes, slot[line]), indices=line)[order], slot[order]

    @cached_property
    def _faces(self) -> tuple[Any, Ints, Bools]:
        """The polygons into which γ parts the cells, their slots, and whether they are in D."""
        lines, slot = self._lines()
        counts = np.bincount(slot)
        collections = np.empty(len(counts), dtype=object)
        for count in np.unique(counts):
            group = np.flatnonzero(counts == count)
            rows = (np.cumsum(counts) - counts)[group, None] + np.arange(count)
            collections[group] = shapely.polygonize(lines[rows])
        faces, slot = shapely.get_parts(collections, return_index=True)
        areas = triangles.areas(self._models)
        covered = np.bincount(slot, shapely.area(faces), minlength=len(counts))
        self._require(np.abs(covered - areas) <= 1e-9 * areas, np.arange(len(counts)))
        return faces, slot, self._in_domain(faces, slot)

    def _in_domain(self, faces: Any, slot: Ints) -> Bools:
        """By the direction in which γ runs along a face, which holds for slivers too."""
        points, face = shapely.get_coordinates(faces, include_z=True, return_index=True)
        nodes, number = points[:, 2].astype(np.int64), self.nodes.of_cut.astype(np.int64)
        keys = (number << 32 | number[self._cut.following])[self._cut.side < 0]
        forward = np.append(-1, np.sort(keys))

        def on_gamma(tails: Ints, heads: Ints) -> Bools:
            keys = tails << 32 | heads
            found: Bools = forward.take(np.searchsorted(forward, keys), mode="clip") == keys
            return found

        # polygonize gives clockwise shells, so a face is on the right of its edges.
        votes = on_gamma(nodes[1:], nodes[:-1]).astype(int) - on_gamma(nodes[:-1], nodes[1:])
        total = np.bincount(face[1:], votes * (face[1:] == face[:-1]), minlength=len(faces))
        holed = shapely.get_num_interior_rings(faces) > 0
        inside, k = total > 0, np.flatnonzero((total == 0) | holed)
        probes = shapely.get_coordinates(shapely.point_on_surface(faces[k]))
        weights = triangles.barycentric(self._models[slot[k]], probes)
        probes = np.einsum("ni,nij->nj", weights, self._mesh.corners(self.cells[slot[k]]))
        inside[k] = shapely.contains_xy(self._region, probes)
        return inside

    def _triangulated(self, inside: bool) -> Pieces:
        if not len(self.cells):
            return Pieces(np.empty((0, 3), dtype=int), np.empty(0, dtype=int))
        faces, slot, in_domain = self._faces
        faces, slot = faces[in_domain == inside], slot[in_domain == inside]
        sizes = shapely.get_num_coordinates(faces)
        shapes = faces.copy()
        try:
            shapes[sizes > 4] = shapely.constrained_delaunay_triangles(faces[sizes > 4])
        except shapely.errors.GEOSException:
            self._require(np.zeros(1, dtype=bool), slot[sizes.argmax(keepdims=True)])
        points, face = shapely.get_coordinates(shapes, include_z=True, return_index=True)
        corners, face = points.reshape(-1, 4, 3)[:, :3], face[::4]
        doubled = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        covered = np.bincount(face, np.abs(doubled) / 2, minlength=len(faces))
        whole = triangles.areas(self._models)[slot]
        self._require(np.abs(covered - shapely.area(faces)) <= 1e-9 * whole, slot)
        nodes = corners[..., 2].astype(int)
        return Pieces(np.where(doubled[:, None] < 0, nodes[:, ::-1], nodes), self.cells[slot[face]])

    def _require(self, sound: Bools, slot: Ints) -> None:
        if not sound.all():
            where = place(self._mesh.corners(self.cells[slot[~sound]])[0].mean(axis=0))
            raise InputError(
                f"the cell at {where} cannot be split: two stretches of the outline there are "
                "only round-off apart. Widen that gap, or close it."
            )
