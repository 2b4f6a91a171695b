"""Starting and stopping gmsh without side effects on the caller."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from fdlib.arrays import Floats, Ints
from fdlib.exceptions import InputError

SYSTEM_PACKAGES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libxinerama1 "
    "libfontconfig1 libgomp1"
)


def load_gmsh() -> Any:
    try:
        import gmsh
    except OSError as error:
        raise InputError(
            f"gmsh cannot load its system libraries ({error}). On Debian or Ubuntu, run: "
            f"sudo apt-get install {SYSTEM_PACKAGES}. Grid meshes need no gmsh."
        ) from None
    except ImportError:
        raise InputError(
            "gmsh is not installed (it has no wheel for Linux on ARM). Install its Python module "
            "from your system's packages, or use a grid mesh."
        ) from None
    return gmsh


@contextmanager
def gmsh_model(options: Mapping[str, float]) -> Iterator[Any]:
    """An empty model. A gmsh session that the caller has open is left as it was found."""
    gmsh = load_gmsh()
    borrowed = gmsh.isInitialized()
    if not borrowed:
        # Otherwise ~/.gmshrc would change the mesh, and Ctrl-C would stay broken.
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    options = {"General.Terminal": 0, **options}
    before, model = {key: gmsh.option.getNumber(key) for key in options}, gmsh.model.getCurrent()
    try:
        for key, value in options.items():
            gmsh.option.setNumber(key, value)
        gmsh.model.add("fdlib")
        yield gmsh
    finally:
        if borrowed:
            gmsh.model.remove()
            gmsh.model.setCurrent(model)
            for key, value in before.items():
                gmsh.option.setNumber(key, value)
        else:
            gmsh.finalize()


def surface_cells(gmsh: Any) -> tuple[Floats, list[Ints]]:
    """The model's points (n, 3), and the corners of its 2D cells, one block for each type."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    blocks = []
    for kind, _, nodes in zip(*gmsh.model.mesh.getElements(2), strict=True):
        _, _, _, n_nodes, _, n_corners = gmsh.model.mesh.getElementProperties(kind)
        blocks.append(np.searchsorted(tags[order], nodes.reshape(-1, n_nodes)[:, :n_corners]))
    return coordinates.reshape(-1, 3)[order], blocks
