"""A domain given as the region where a formula is negative."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import contourpy
import numpy as np
import shapely

from fdlib.arrays import Bools, Box, Floats, place
from fdlib.exceptions import InputError, located
from fdlib.numbers import as_box
from fdlib.problem.data import Datum, as_expression
from fdlib.problem.expression import Expression
from fdlib.problem.parser import Definitions, Scope
from fdlib.problem.polygons import Polygonal, checked, nest, ring_from, signed_area
from fdlib.problem.shapes import Motion, Shape

_SURVEY, _FINE = 200, 600  # Lattice points along each side.


@dataclass(frozen=True, init=False)
class LevelSet(Shape):
    """D is where `expression` is negative inside `box`. The box defaults to the mesh's."""

    expression: Expression
    box: Box | None
    motions: tuple[Motion, ...]

    def __init__(
        self,
        expression: Datum | Expression,
        box: Any = None,
        *,
        definitions: Definitions | None = None,
        motions: tuple[Motion, ...] = (),
    ) -> None:
        if not isinstance(expression, Expression):
            expression = as_expression("level set", expression, Scope(definitions))
        object.__setattr__(self, "expression", expression)
        object.__setattr__(self, "box", None if box is None else as_box(box))
        object.__setattr__(self, "motions", motions)

    def __call__(self, points: Floats) -> Floats:
        """The level, which counts as positive where it is undefined. Shape (..., 2) -> (...)."""
        for motion in reversed(self.motions):
            points = (points - motion.shift - motion.about) @ motion.rotation + motion.about
        return np.nan_to_num(self.expression(points), nan=1e100, posinf=1e100, neginf=-1e100)

    def contains(self, points: Floats) -> Bools:
        inside = super().contains(points)
        for step in self.margin * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
            inside[inside] = self(points[inside] + step) < 0
        return inside

    def transformed(self, motion: Motion) -> Shape:
        box = self.box and shapely.transform(shapely.box(*self.box), motion).bounds
        return LevelSet(self.expression, box, motions=(*self.motions, motion))

    @property
    def needs_box(self) -> bool:
        return self.box is None

    def within(self, box: Box) -> Shape:
        return LevelSet(self.expression, self.box or box, motions=self.motions)

    @cached_property
    def polygon(self) -> Polygonal:
        with located("level set"):
            box = self.box or self._search()
            points = _lattice(self._tighten(box), _FINE)
            levels = self(points)
            # The contour would touch itself at a lattice point that is exactly on it.
            floor = 1e-9 * np.median(np.abs(levels))
            levels[np.abs(levels) <= floor] = floor or 1
            x, y = np.moveaxis(points, -1, 0)
            lines: Any = contourpy.contour_generator(x, y, levels).lines(0)
            rings = [ring_from(line) for line in lines]
            rings = [ring for ring in rings if abs(signed_area(ring)) > 1e-12 * np.ptp(points) ** 2]
            rings.sort(key=lambda ring: tuple((ring.min(axis=0) / np.ptp(points)).round(3)))
            return checked(nest(rings))

    @property
    def resolution(self) -> float:
        """About the spacing of the vertices of `polygon`."""
        return self.size / _FINE

    def _tighten(self, box: Box) -> Box:
        """A box just round the negative region."""
        points = _lattice(box, _FINE)
        negative = self(points) < 0
        if not negative.any():
            raise InputError(
                f"it is nowhere negative in the box {box}. D is where it is negative: check its "
                "sign, or give a box closer round the shape."
            )
        if (escaped := negative & _frame(_FINE)).any():
            raise InputError(
                f"it is negative at {place(points[escaped][0])}, on the edge of the box, so D "
                "leaves the mesh. D is where it is negative: check its sign, or enlarge the box."
            )
        spacing = points[1, 1] - points[0, 0]
        low, high = points[negative].min(axis=0) - spacing, points[negative].max(axis=0) + spacing
        tight = as_box([*low, *high])
        return box if (self(_lattice(tight, _FINE))[_frame(_FINE)] < 0).any() else tight

    def _search(self) -> Box:
        """A box that holds the negative region, looked for on ever smaller squares."""
        centre, found = np.zeros(2), []
        for radius in 2.0 ** np.arange(26, -26, -1):
            points = _lattice(as_box([*(centre - radius), *(centre + radius)]), _SURVEY)
            levels = self(points)
            if (levels < 0).any() and not (levels[_frame(_SURVEY)] < 0).any():
                found.append(as_box([*(centre - radius), *(centre + radius)]))
            elif found:
                break
            elif levels.min() < levels.max() and np.sum(levels == levels.min()) <= 4:
                centre = points.reshape(-1, 2)[levels.argmin()]
        if not found:
            raise InputError(
                "no bounded region was found where it is negative. Check its sign, or give a box."
            )
        return found[-1]


def _lattice(box: Box, count: int) -> Floats:
    axes = np.linspace(box[0], box[2], count), np.linspace(box[1], box[3], count)
    return np.stack(np.meshgrid(*axes), axis=-1)


def _frame(count: int) -> Bools:
    return np.pad(np.zeros((count - 2, count - 2), dtype=bool), 1, constant_values=True)
