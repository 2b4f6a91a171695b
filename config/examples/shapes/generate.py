"""Write the outlines that the examples read: python generate.py FOLDER"""

import json
import sys
from pathlib import Path

import numpy as np

from fdlib.arrays import Floats


def gear(teeth: int = 12, pressure_angle: float = 20) -> Floats:
    """A standard involute spur gear with a pitch radius of 1. Shape (n, 2)."""
    module, base = 2 / teeth, np.cos(np.radians(pressure_angle))

    def involute(radius: Floats) -> Floats:
        angle: Floats = np.arccos(np.minimum(base / radius, 1))
        return np.tan(angle) - angle

    radii = np.append(1 - 1.25 * module, np.linspace(base, 1 + module, 7))
    half_width = np.pi / (2 * teeth) + involute(np.ones(1)) - involute(radii)
    tooth = np.concatenate(
        [radii * np.exp(-1j * half_width), (radii * np.exp(1j * half_width))[::-1]]
    )
    outline = np.outer(np.exp(2j * np.pi * np.arange(teeth) / teeth), tooth).ravel()
    return np.column_stack([outline.real, outline.imag])


def naca(camber: float = 0.02, crest: float = 0.4, thickness: float = 0.12) -> Floats:
    """A four-digit section of unit chord, from its sharp trailing edge and back. Shape (n, 2)."""
    x = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    polynomial = np.polyval([-0.1036, 0.2843, -0.3516, -0.1260, 0], x)
    half = 5 * thickness * (0.2969 * np.sqrt(x) + polynomial)
    curvature = camber / np.where(x < crest, crest, 1 - crest) ** 2
    mean_line = x + 1j * (camber - curvature * (x - crest) ** 2)
    normal = 1j * np.exp(1j * np.arctan(2 * curvature * (crest - x)))
    outline = np.concatenate([(mean_line + half * normal)[::-1], (mean_line - half * normal)[1:]])
    return np.column_stack([outline.real, outline.imag])


def write_shapes(folder: Path) -> None:
    ring = (gear().round(6) + 0.0).tolist()
    geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    feature = {"type": "Feature", "properties": {"name": "gear"}, "geometry": geometry}
    (folder / "gear.geojson").write_text(json.dumps(feature) + "\n")
    np.savetxt(
        folder / "naca2412.dat", naca().round(6) + 0.0, "%9.6f", header="NACA 2412", comments=""
    )


if __name__ == "__main__":
    write_shapes(Path(sys.argv[1]))
