"""The outlines that a step reads from the user's files."""

from collections.abc import Sequence

from fdlib.problem.geometry_files import read_geometry
from fdlib.study.shapes import Outlines, outline_keys
from fdlib.study.sources import feature_of, unchanged
from fdlib.study.specs import Spec


def read_outlines(geometry: Spec, paths: Sequence[str]) -> Outlines:
    files = unchanged(outline_keys(geometry), paths)
    return {key: read_geometry(path, feature_of(key)) for key, path in files}
