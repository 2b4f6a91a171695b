"""Files of each format version. They are never written again, and must always open."""

from pathlib import Path

import numpy as np
import pytest

import fdlib
from fdlib.study.archive import FORMAT_VERSION


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize(("variant", "tolerance"), [("bubbles", 0.05), ("subcell", 0.005)])
def test_a_stored_solution_opens_whole(version, variant, tolerance):
    path = Path(__file__).with_name(f"format_{version}") / f"{variant}.npz"
    solution = fdlib.load_solution(path)
    x, y = np.array([[0.6, -0.4, 0.1], [0.1, 0.2, -0.5]])
    exact = 1 + x - 2 * y + (x**2 + y**2) / 4
    assert solution(np.column_stack([x, y])) == pytest.approx(exact, abs=tolerance * exact.max())
    assert solution.errors()["err_l2_domain"] < tolerance
    # f = −1 on a box of area 4.
    assert solution.multiplier @ solution.boundary.lengths == pytest.approx(-4)
    assert fdlib.load_mesh(path).bounds == (-1, -1, 1, 1)
