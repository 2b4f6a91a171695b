"""Errors against the exact solution."""

import numpy as np

from fdlib.arrays import Floats
from fdlib.boundary.elements import GAUSS_POINTS
from fdlib.exceptions import InputError
from fdlib.fem.field import Field
from fdlib.problem.sampling import Sampler
from fdlib.variants.driver import Result


def errors(result: Result) -> dict[str, float]:
    problem, function = result.problem, result.function
    if problem.exact is None:
        raise InputError("the problem has no exact solution to measure errors by. Give `exact`.")
    sampler, found = Sampler(problem), {}
    if problem.exact_multiplier is not None:
        error, size = _squared_norms(function.on_box, sampler)
        boundary = result.discrete.boundary
        exact = problem.exact_multiplier(boundary.points_at(GAUSS_POINTS))
        gaps = exact - function.multiplier[boundary.segment_element, None]
        found["err_l2"] = relative(error[0], size[0])
        found["err_h1"] = relative(error.sum(), size.sum())
        found["err_multiplier"] = float(np.sqrt(boundary.lengths @ boundary.integrate(gaps**2)))
        if not np.isfinite(list(found.values())).all():
            raise InputError(
                "with exact_multiplier, exact must be finite on the whole box and exact_multiplier "
                "on γ. Correct them, or remove exact_multiplier."
            )
    error, size = _squared_norms(function.on_domain, sampler, skip_undefined=True)
    found["err_l2_domain"], found["err_h1_domain"] = map(relative, error, size)
    return found


def relative(squared_error: float, squared_size: float) -> float:
    """The error itself where there is nothing to divide by, as for a constant's gradient."""
    return float(np.sqrt(squared_error / (squared_size or 1)))


def _squared_norms(field: Field, sampler: Sampler, skip_undefined: bool = False) -> Floats:
    """Of the error and of the exact solution (rows), in L² and the H¹ seminorm (columns)."""
    totals = np.zeros((2, 3))
    for samples in field.samples():
        exact = sampler.exact(samples.points).reshape(3, -1)
        gaps = exact - np.concatenate([samples.values[None], samples.gradients]).reshape(3, -1)
        for total, values in zip(totals, (gaps, exact), strict=True):
            # The chords of a curved hole pass outside D, where a formula need not hold.
            squares = np.nan_to_num(values**2) if skip_undefined and sampler.replaced else values**2
            total += np.einsum("cq,q->c", squares, samples.weights.ravel())
    return np.column_stack([totals[:, 0], totals[:, 1:].sum(axis=1)])
