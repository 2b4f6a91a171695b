"""Outlines from users' files, which stored steps carry along so as to need those files no more."""

import numpy as np
import shapely

from fdlib.study.archive import Arrays
from fdlib.study.shapes import Outlines, outline_keys
from fdlib.study.specs import Spec


def pack_outlines(geometry: Spec, outlines: Outlines) -> Arrays:
    return {
        str(k): np.frombuffer(shapely.to_wkb(outlines[key]), dtype=np.uint8)
        for k, key in enumerate(outline_keys(geometry))
    }


def unpack_outlines(geometry: Spec, arrays: Arrays) -> Outlines:
    keys = outline_keys(geometry)
    return {key: shapely.from_wkb(arrays[str(k)].tobytes()) for k, key in enumerate(keys)}
