"""Quantities that need no exact solution."""

import numpy as np
from scipy.spatial import KDTree

from fdlib.arrays import Floats, Ints, chunks
from fdlib.fem.basis import hat_geometry
from fdlib.fem.quadrature import FINE
from fdlib.problem.sampling import Sampler
from fdlib.variants.driver import Result


def integral(result: Result) -> float:
    """Of u over D."""
    return float(sum((s.weights * s.values).sum() for s in result.function.on_domain.samples()))


def flux(result: Result) -> Floats:
    """∫ ν∇u·n out of D for each ring, as a_D(u, ψ) − ∫_D fψ with ψ = 1 on that ring alone.

    Unlike the gradient on γ, this converges like the L² error, and it balances the sources.
    """
    field, sampler = result.function.on_domain, Sampler(result.problem)
    ring = _nearest_rings(result)
    totals = np.zeros(result.discrete.embedding.cut.ring[-1] + 2)
    band = np.flatnonzero((ring >= 0).take(field.mesh.triangles) @ np.ones(3, dtype=bool))
    for part in chunks(len(band), 2048):
        samples, rings = field.sample(band[part], FINE), ring[field.mesh.vertices(band[part])]
        (xx, xy, yy), (ux, uy) = sampler.diffusion(samples.points), samples.gradients
        flow_x, flow_y = (
            (flow * samples.weights).sum(axis=1) for flow in (xx * ux + xy * uy, xy * ux + yy * uy)
        )
        _, slope_x, slope_y = hat_geometry(field.mesh.corners(band[part]))
        # Where ψ is constant its gradient is left out, and with it the round-off of slivers.
        varies = (rings != rings[:, :1]).any(axis=1)
        sources = (
            sampler.reaction(samples.points)[0] * samples.values - sampler.load(samples.points)[0]
        )
        local = (varies * (slope_x * flow_x + slope_y * flow_y)).T
        np.add.at(totals, rings, local + (sources * samples.weights) @ FINE.points)
    return totals[:-1]


def _nearest_rings(result: Result) -> Ints:
    """For the nodes of D in the cells that γ meets; -1 for the others."""
    embedding = result.discrete.embedding
    side, cut, nodes = embedding.inside, embedding.cut, embedding.split.nodes
    touched = np.append(embedding.mesh.vertices(cut.cells), nodes.on_gamma)
    near = np.flatnonzero(np.isin(side.nodes, touched) | (side.nodes >= embedding.mesh.n_points))
    ring = np.full(len(side.nodes), -1)
    ring[near] = cut.ring[KDTree(cut.points).query(side.mesh.points[near])[1]]
    return ring
