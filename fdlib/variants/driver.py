"""From a problem, a background and a method to a result."""

from __future__ import annotations

import logging
import time
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdlib.arrays import Floats
from fdlib.exceptions import AccuracyWarning, InputError
from fdlib.fem.background import Background
from fdlib.mesh.mesh import Mesh
from fdlib.problem.problem import Problem
from fdlib.variants.discretization import Discretization, Function
from fdlib.variants.doubts import doubts_of_mesh, doubts_of_solution
from fdlib.variants.method import VARIANTS, Method
from fdlib.variants.multiplier import MultiplierProblem
from fdlib.variants.subcell import SubcellProblem

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Result:
    discrete: Discretization
    unknowns: Floats
    solver: str
    iterations: int
    solve_seconds: float

    @property
    def problem(self) -> Problem:
        return self.discrete.problem

    @property
    def method(self) -> Method:
        return self.discrete.method

    @property
    def background(self) -> Background:
        return self.discrete.background

    @cached_property
    def function(self) -> Function:
        return self.discrete.interpret(self.unknowns)

    def summary(self) -> dict[str, float | str]:
        effort = {"iterations": self.iterations, "solve_seconds": self.solve_seconds}
        return {**self.discrete.sizes(), "solver": self.solver, **effort}

    def domain_field(self) -> tuple[Mesh, Floats]:
        """D with its cut cells clipped, and u at the nodes."""
        return self.function.on_domain.mesh, self.function.on_domain.at_nodes()

    def box_field(self) -> tuple[Mesh, Floats]:
        return self.function.on_box.mesh, self.function.on_box.at_nodes()


def discretize(problem: Problem, background: Background, method: Method) -> Discretization:
    kind = SubcellProblem if VARIANTS[method.variant].conforming else MultiplierProblem
    return kind(problem, background, method)


def describe(problem: Problem, background: Background, method: Method) -> dict[str, float]:
    """The sizes of the discrete problem, which is not solved."""
    return discretize(problem, background, method).sizes()


def run(problem: Problem, background: Background, method: Method) -> Result:
    discrete = discretize(problem, background, method)
    for doubt in doubts_of_mesh(discrete):
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)
    system, rhs = discrete.system, discrete.rhs()
    if not np.isfinite(rhs).all():
        raise InputError("the data are too large for floating point. Choose other units.")
    _LOG.info("solving for %s unknowns", f"{system.size:,}")
    started = time.perf_counter()
    unknowns = system.solve(rhs)
    seconds = time.perf_counter() - started
    _LOG.info("solved in %.2g s (%s, %d iterations)", seconds, system.solver, system.iterations)
    result = Result(discrete, unknowns, system.solver, system.iterations, seconds)
    for doubt in doubts_of_solution(discrete, result.function):
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)
    return result
