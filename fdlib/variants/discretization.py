"""What every variant offers: a discrete problem, and the meaning of its coefficients."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

from fdlib.arrays import Floats, Ints
from fdlib.boundary.elements import BoundaryMesh, classified_mesh, induced_mesh, uniform_mesh
from fdlib.fem.background import Background
from fdlib.fem.field import Field
from fdlib.problem.problem import Problem
from fdlib.solvers.system import System
from fdlib.variants.method import VARIANTS, Method


class Discretization(ABC):
    """Nothing is assembled before it is needed, so a stored result opens quickly."""

    def __init__(self, problem: Problem, background: Background, method: Method) -> None:
        self.background, self.mesh, self.method = background, background.mesh, method
        self.problem = problem.within(self.mesh.bounds)
        self.variant = VARIANTS[method.variant]
        self.embedding = background.embed(self.problem.shape)

    @cached_property
    def boundary(self) -> BoundaryMesh:
        cut, method = self.embedding.cut, self.method
        if self.variant.boundary == "classified":
            return classified_mesh(cut, method.a, method.classification, method.long_runs)
        if self.variant.boundary == "uniform":
            return uniform_mesh(cut, method.ratio * min(self.mesh.h, float(cut.size.max())))
        return induced_mesh(cut)

    def sizes(self) -> dict[str, float]:
        return {
            "h_max": self.mesh.h_max,
            "n_dofs": self.n_dofs,
            "n_elements": len(self.boundary.lengths),
            "eta": self.boundary.eta,
            "n_bubbles": int(self.boundary.definitive.sum()) if self.variant.bubbles else 0,
        }

    @property
    @abstractmethod
    def n_dofs(self) -> int:
        """The unknowns of the linear system."""

    @property
    @abstractmethod
    def system(self) -> System: ...

    @abstractmethod
    def rhs(self) -> Floats: ...

    @abstractmethod
    def gram_system(self) -> System:
        """The system with the H¹(Ω) Gram matrix in place of A."""

    @abstractmethod
    def interpret(self, unknowns: Floats) -> Function: ...


class Function(ABC):
    """The computed u and λ."""

    @property
    @abstractmethod
    def on_domain(self) -> Field:
        """On D, with cut cells clipped."""

    @property
    @abstractmethod
    def on_box(self) -> Field: ...

    @property
    @abstractmethod
    def multiplier(self) -> Floats:
        """On each boundary element."""

    @abstractmethod
    def at(self, points: Floats, cells: Ints) -> Floats:
        """At points (n, 2) that lie in these background cells."""
