"""The paper's saddle point problem on the whole box: `bubbles`, `plain` and `uniform`."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from fdlib.arrays import Floats, Ints
from fdlib.boundary.elements import GAUSS_POINTS
from fdlib.fem.assembly import Matrix, load_vector, stiffness_matrix
from fdlib.fem.coupling import bubble_load, bubble_matrix, constraint_matrix
from fdlib.fem.field import Field
from fdlib.fem.space import Bubbles, Hats, bubbles_for, hats_for
from fdlib.problem.problem import Problem
from fdlib.problem.sampling import Sampler
from fdlib.solvers.iterative import Bulk
from fdlib.solvers.system import System
from fdlib.variants.discretization import Discretization, Function

_STRIP_LAYERS = 6  # About the longest boundary element, on which the constraint is weakest.


class MultiplierProblem(Discretization):
    """The unknowns are the hats, the bubbles and then the multipliers."""

    @cached_property
    def hats(self) -> Hats:
        outer = self.problem.outer
        return self.background.recall("hats", outer, lambda: hats_for(self.mesh, outer))

    @cached_property
    def bubbles(self) -> Bubbles:
        chosen = self.boundary.definitive & self.variant.bubbles
        return bubbles_for(self.mesh, self.embedding.cut, chosen)

    @property
    def n_dofs(self) -> int:
        return self.hats.count + self.bubbles.count + len(self.boundary.lengths)

    @cached_property
    def system(self) -> System:
        return self._system_for(self.problem)

    def gram_system(self) -> System:
        return self._system_for(Problem(self.problem.shape, alpha=1, outer=self.problem.outer))

    def rhs(self) -> Floats:
        mesh, problem, cells = self.mesh, self.problem, self.bubbles.cells
        sampler = Sampler(problem)
        if problem.extension == "zero":
            inside = self.embedding.inside
            load = self.embedding.interpolation(inside).T @ load_vector(inside.mesh, sampler)
            parts = np.flatnonzero(np.isin(inside.parent, cells))
            over, cells = inside.mesh.corners(parts), inside.parent[parts]
        else:
            load = self.background.assembled(
                "load", problem.f, problem, lambda s: load_vector(mesh, s)
            )
            over = mesh.corners(cells)
        cut, piece = self.embedding.cut, self.boundary.piece
        g = sampler.boundary(
            self.boundary.points_at(GAUSS_POINTS), cut.ring[piece], cut.size[piece]
        )
        on_bubbles = bubble_load(mesh, self.bubbles, sampler, over, cells)
        return np.concatenate([self.hats.gather(load), on_bubbles, self.boundary.integrate(g)])

    def interpret(self, unknowns: Floats) -> Function:
        return _EnrichedFunction(self, unknowns)

    def _system_for(self, problem: Problem) -> System:
        data = problem.nu, problem.alpha, problem.outer, self.embedding

        def make() -> System:
            bulk = self.background.recall("bulk", data, lambda: self._bulk(problem))
            pieces = self.mesh, self.hats, self.bubbles
            constraints = constraint_matrix(*pieces, self.boundary)
            bubbles = bubble_matrix(*pieces, Sampler(problem))
            near = sparse.block_array([[bubbles, constraints.T], [constraints, None]], format="csr")
            matrix = _padded(bulk.matrix, self.n_dofs) + near
            return System(matrix, constraints.shape[0], bulk, self.method.solver)

        return self.background.recall("system", (data, self.method), make)

    def _bulk(self, problem: Problem) -> Bulk:
        mesh, hats = self.mesh, self.hats
        matrix = self.background.assembled(
            "matrix",
            (problem.nu, problem.alpha, problem.outer),
            problem,
            lambda sampler: hats.restrict(stiffness_matrix(mesh, sampler)),
        )
        near = np.zeros(hats.count + 1, dtype=bool)
        near[hats.dof[mesh.vertices(self.embedding.cut.cells)]] = True
        nodes = np.flatnonzero(hats.dof >= 0).astype(np.int32)
        lattice = mesh.lattice(nodes) if len(nodes) == hats.count else None
        return Bulk(matrix, near[:-1], _STRIP_LAYERS, lattice)


def _padded(matrix: Matrix, size: int) -> Matrix:
    starts = np.pad(matrix.indptr, (0, size - matrix.shape[0]), mode="edge")
    return sparse.csr_array((matrix.data, matrix.indices, starts), shape=(size, size))


class _EnrichedFunction(Function):
    def __init__(self, discrete: MultiplierProblem, unknowns: Floats) -> None:
        self._discrete, self._unknowns = discrete, unknowns

    @cached_property
    def on_box(self) -> Field:
        mesh, hats, bubbles = self._discrete.mesh, self._discrete.hats, self._discrete.bubbles
        amplitudes = np.where(bubbles.index < 0, 0, self._unknowns[hats.count + bubbles.index])
        linear = hats.spread(self._unknowns)
        return Field(mesh, linear, bubbles.cells, mesh.corners(bubbles.cells), amplitudes)

    @cached_property
    def on_domain(self) -> Field:
        box, embedding = self.on_box, self._discrete.embedding
        inside = embedding.inside
        enriched = np.flatnonzero(np.isin(inside.parent, box.enriched))
        rows = np.searchsorted(box.enriched, inside.parent[enriched])
        linear = embedding.interpolation(inside) @ box.linear
        return Field(inside.mesh, linear, enriched, box.hosts[rows], box.amplitudes[rows])

    @property
    def multiplier(self) -> Floats:
        return self._unknowns[-len(self._discrete.boundary.lengths) :]

    def at(self, points: Floats, cells: Ints) -> Floats:
        return self.on_box.with_gradient(points, cells)[0]
