"""Reasons to doubt a result that can be seen before it is computed."""

from collections.abc import Iterator

import numpy as np
import shapely

from fdlib.boundary import resolution
from fdlib.problem.sampling import Sampler
from fdlib.variants.discretization import Discretization

_HEAVY = 100  # Times the load in D.


def doubts(discrete: Discretization) -> Iterator[str]:
    embedding = discrete.embedding
    if discrete.variant.conforming:
        yield from resolution.thin_domain(embedding)
        yield from resolution.collapsed_features(embedding)
        return
    yield from resolution.small_rings(embedding.cut)
    yield from resolution.thin_features(embedding.cut)
    if discrete.variant.boundary == "classified":
        yield from resolution.long_elements(discrete.boundary)
    yield from _heavy_outside(discrete)


def _heavy_outside(discrete: Discretization) -> Iterator[str]:
    """The load outside D leaves through γ as λ, and the error in D is proportional to hλ."""
    problem, polygon = discrete.problem, discrete.embedding.polygon
    if problem.extension == "zero" or problem.f.equals(0):
        return
    loads = []
    for (left, bottom, right, top), wanted in [
        (polygon.bounds, True),
        (discrete.mesh.bounds, False),
    ]:
        steps = (np.arange(48) + 0.5) / 48
        axes = left + steps * (right - left), bottom + steps * (top - bottom)
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        values = Sampler(problem).load(points)[0] * (shapely.contains_xy(polygon, points) == wanted)
        loads.append(np.abs(values).mean() * (right - left) * (top - bottom))
    if loads[1] > _HEAVY * loads[0] > 0:
        yield (
            f"f puts {loads[1] / loads[0]:.2g} times more load outside D than in it, which spoils "
            "u in D. Set extension to `zero`, shrink the box, or use the variant `subcell`."
        )
