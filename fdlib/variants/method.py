"""The variants, and the options that choose one discretization."""

from dataclasses import dataclass

from fdlib.exceptions import InputError, require_choice
from fdlib.numbers import finite, positive

CLASSIFICATIONS = ("exclusive", "sequential")
LONG_RUNS = ("divide", "whole", "absorb")
SOLVERS = ("auto", "direct", "iterative")
_PAPER_OPTIONS = ("a", "classification", "long_runs")


@dataclass(frozen=True)
class Variant:
    boundary: str  # how its boundary mesh is made: classified, uniform or induced
    options: tuple[str, ...]  # those of Method, besides the solver, that it depends on
    bubbles: bool = False
    conforming: bool = False  # g is held at the nodes of the split mesh, not by a multiplier
    meaningless: tuple[str, ...] = ()  # measures


VARIANTS = {
    "bubbles": Variant("classified", _PAPER_OPTIONS, bubbles=True),
    "plain": Variant("classified", _PAPER_OPTIONS),
    "uniform": Variant("uniform", ("ratio",)),
    "subcell": Variant("induced", (), conforming=True, meaningless=("inf_sup",)),
}


@dataclass(frozen=True)
class Method:
    variant: str = "bubbles"
    a: float = 0.1
    classification: str = "exclusive"
    long_runs: str = "divide"
    ratio: float = 3.0
    solver: str = "auto"

    def __post_init__(self) -> None:
        require_choice("variant", self.variant, VARIANTS)
        require_choice("classification", self.classification, CLASSIFICATIONS)
        require_choice("long_runs", self.long_runs, LONG_RUNS)
        require_choice("solver", self.solver, SOLVERS)
        object.__setattr__(self, "a", finite("a", self.a))
        object.__setattr__(self, "ratio", positive("ratio", self.ratio))
        if not 0 <= self.a < 1 / 3:
            raise InputError(
                f"a is {self.a:g}, outside [0, 1/3). Give a value there; 0.1 is usual."
            )
