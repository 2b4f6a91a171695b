"""Body-fitted P1 with gmsh and scikit-fem, meshing counted. Arguments: shape, 2 / h."""

import json
import sys
import time
from typing import Any

import gmsh
import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace

from benchmarks.shapes import CENTRE, PENTAGON, RADIUS


def exact(points: Any) -> Any:
    return np.sin(2 * points[0]) * np.exp(points[1])


def fitted_mesh(shape: str, h: float) -> Any:
    options = {"General.Terminal": 0, "General.NumThreads": 2, "Mesh.MeshSizeFromPoints": 0}
    for key, value in (options | {"Mesh.MeshSizeMax": h}).items():
        gmsh.option.setNumber(key, value)
    gmsh.clear()
    occ = gmsh.model.occ
    if shape == "disc":
        occ.addDisk(*CENTRE, 0, RADIUS, RADIUS)
    else:
        corners = [occ.addPoint(x, y, 0) for x, y in PENTAGON]
        sides = [occ.addLine(corners[k - 1], corners[k]) for k in range(len(corners))]
        occ.addPlaneSurface([occ.addCurveLoop(sides)])
    occ.synchronize()
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    cells = np.searchsorted(tags[order], gmsh.model.mesh.getElementsByType(2)[1]).reshape(-1, 3)
    return skfem.MeshTri(coordinates.reshape(-1, 3)[order, :2].T.copy(), cells.T.copy())


def solve(shape: str, h: float) -> tuple[Any, Any]:
    basis = skfem.Basis(fitted_mesh(shape, h), skfem.ElementTriP1())
    load = skfem.LinearForm(lambda v, w: 3 * exact(w.x) * v).assemble(basis)
    solution = exact(basis.doflocs)
    matrix, rhs, _, free = skfem.condense(
        laplace.assemble(basis), load, solution, D=basis.get_dofs()
    )
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    solution[free] = factors.solve(rhs)
    return basis, solution


def main(shape: str, n: int) -> None:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        basis, solution = solve(shape, 2 / n)
        seconds.append(time.perf_counter() - started)
    fine = skfem.Basis(basis.mesh, basis.elem, intorder=5)
    truth = exact(fine.global_coordinates())
    error, size = (np.sum(f**2 * fine.dx) for f in (fine.interpolate(solution) - truth, truth))
    found = {"seconds": min(seconds), "error": float(error / size) ** 0.5, "n_dofs": len(solution)}
    print(json.dumps(found))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
