"""Loading what the workflow stored, for one's own analysis."""

import math
from pathlib import Path

from fdlib.exceptions import InputError
from fdlib.files import PathLike
from fdlib.mesh.mesh import Mesh
from fdlib.packing.mesh import unpack_mesh
from fdlib.solution import Solution
from fdlib.study.archive import Archive
from fdlib.study.solutions import StoredSolutions


def load_mesh(path: PathLike) -> Mesh:
    """The mesh in a mesh.npz or a solution.npz."""
    if not (arrays := Archive(path).arrays("mesh")):
        raise InputError(f"{path}: it holds no mesh. Give a mesh.npz or a solution.npz.")
    return unpack_mesh(arrays)


def load_solution(path: PathLike, a: float | None = None) -> Solution:
    """From a case's solution.npz, or its folder. `a` picks one of a sweep."""
    stored = StoredSolutions(Path(path, "solution.npz") if Path(path).is_dir() else path)
    values = [entry["method"].get("a") for entry in stored.entries]
    if values == [None] or (len(values) == 1 and a is None):
        return stored.solution(0)
    for entry, value in enumerate(values):
        if a is not None and math.isclose(a, value, rel_tol=1e-12):
            return stored.solution(entry)
    raise InputError(f"{path}: it holds solutions for a = {values}. Pass one of them as `a`.")
