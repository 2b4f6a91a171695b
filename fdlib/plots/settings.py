"""How a solution was computed, as far as its figures need to know."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fdlib.variants.method import VARIANTS

if TYPE_CHECKING:
    from fdlib.solution import Solution


def has_sub_triangles(solution: Solution) -> bool:
    return "a" in VARIANTS[solution.method.variant].options


def case_in_words(solution: Solution) -> str:
    text = f"variant {solution.method.variant}, h = {solution.mesh.h:.4g}"
    return f"{text}, a = {solution.method.a:g}" if has_sub_triangles(solution) else text
