"""Values from the textbooks (Timoshenko and Goodier, for torsion)."""

import numpy as np
import pytest
import shapely
from cases import polar

import fdlib

odd = np.arange(1, 99, 2)
RECTANGLE = 2 / 3 * (1 - 96 / np.pi**5 * np.sum(np.tanh(odd * np.pi) / odd**5))
TORSION = {
    "rectangle": (shapely.box(0, 0, 2, 1), RECTANGLE),
    "triangle": (shapely.Polygon(polar(3**-0.5, np.arange(3) * 2 * np.pi / 3)), np.sqrt(3) / 80),
    "ellipse": (fdlib.LevelSet("x^2 + (2*y)^2 - 1"), np.pi * 0.5**3 / (1 + 0.5**2)),
}
VARIANTS = pytest.mark.parametrize(("variant", "tolerance"), [("subcell", 2e-3), ("bubbles", 6e-2)])


@VARIANTS
@pytest.mark.parametrize("name", TORSION)
def test_torsion_constant(name, variant, tolerance):
    shape, constant = TORSION[name]
    problem = fdlib.Problem(shape, f=2, extension="zero")
    solution = fdlib.solve(problem, h=0.0093, variant=variant)
    assert 2 * solution.integral() == pytest.approx(constant, rel=tolerance)


@VARIANTS
def test_flux_in_a_coaxial_gap(variant, tolerance):
    gap = fdlib.Perforated(fdlib.Circle((0, 0), 1), [fdlib.Circle((0, 0), 0.4)])
    solution = fdlib.solve(fdlib.Problem(gap, g=[0, 1], nu=3), h=0.02, variant=variant)
    capacity = 3 * 2 * np.pi / np.log(1 / 0.4)
    assert solution.flux() == pytest.approx([-capacity, capacity], rel=tolerance)


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-4])
def test_flux_between_eccentric_cylinders_that_almost_touch(gap):
    offset = 0.6 - gap
    shape = fdlib.Perforated(fdlib.Circle((0, 0), 1), [fdlib.Circle((offset, 0), 0.4)])
    solution = fdlib.solve(fdlib.Problem(shape, g=[0, 1]), h=0.1, variant="subcell")
    capacity = 2 * np.pi / np.arccosh((1 + 0.4**2 - offset**2) / (2 * 0.4))
    assert solution.flux()[1] == pytest.approx(capacity, rel=0.05)
