"""The outlines that a step reads from the user's files."""

from collections.abc import Mapping

from fdlib.problem.geometry_files import read_geometry
from fdlib.study.shapes import Outlines, outline_keys
from fdlib.study.sources import feature_of, unchanged
from fdlib.study.specs import Spec


def read_outlines(geometry: Spec, paths: Mapping[str, str]) -> Outlines:
    keys = set(outline_keys(geometry))
    return {key: read_geometry(unchanged(key, paths), feature_of(key)) for key in keys}
