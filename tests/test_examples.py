"""All the examples, on coarse meshes, in one run of the workflow."""

import math
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from fdlib.problem.geometry_files import read_geometry

EXAMPLES = Path(__file__).parents[1] / "config" / "examples"
SMALL = {
    "gear": {"h": [0.16, 0.08]},
    "grading": {"h": 0.2, "grading": [1, 4]},
    "moving": {"h": 0.1, "t": [0, 0.5], "variant": "subcell"},
    "naca": {"h": 0.08, "attack": [0, 10]},
    "variants": {"h": "1/16"},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(EXAMPLES / "shapes", folder / "shapes")
    merged = {"problems": {}, "studies": {}}
    for path in EXAMPLES.glob("*.yaml"):
        example = yaml.safe_load(path.read_text(encoding="utf-8"))
        merged["problems"] |= example["problems"]
        merged["studies"][path.stem] = example["studies"][path.stem] | SMALL[path.stem]
    (folder / "config.yaml").write_text(yaml.safe_dump(merged))
    command = [shutil.which("fdlib", path=Path(sys.executable).parent), "run", "--cores", "2"]
    command += [*(f"results/{study}/table.csv" for study in SMALL), "results/naca/figures"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return folder / "results"


def table(results, study):
    return pd.read_csv(results / study / "table.csv")


@pytest.mark.parametrize("study", SMALL)
def test_each_is_solved(results, study):
    assert set(table(results, study).status) == {"ok"}


def test_a_parameter_becomes_the_axis_of_a_figure(results):
    drawn = {path.stem for path in (results / "naca" / "figures").glob("*.png")}
    assert {"quantities_vs_attack", "solution_domain"} <= drawn


def test_the_gear_is_stiffer_than_its_root_circle_and_no_stiffer_than_a_disc(results):
    # The torsion constant grows with the section, and for a given area a disc's is the largest.
    area = read_geometry(EXAMPLES / "shapes" / "gear.geojson").area
    finest = table(results, "gear").sort_values("h").iloc[0]
    assert math.pi / 2 * (1 - 1.25 / 6) ** 4 < 2 * finest.integral < area**2 / (2 * math.pi)
    assert finest.flux_0 == pytest.approx(-2 * area)


def test_the_walls_take_the_heat_that_the_profile_gives_off(results):
    cases = table(results, "naca")
    # More than between a plate of the same chord and two parallel walls, without its ends.
    assert (cases.flux_1 > 4).all()
    assert cases.flux_0.tolist() == pytest.approx((-cases.flux_1).tolist())


def test_the_error_hardly_depends_on_where_the_shape_is(results):
    errors = table(results, "moving").err_l2_domain
    assert errors.max() < min(2 * errors.min(), 0.01)


def test_grading_lowers_the_error(results):
    errors = table(results, "grading").set_index("grading").err_h1
    assert errors[4] < 0.7 * errors[1]


def test_subcell_is_the_most_accurate_variant(results):
    errors = table(results, "variants").set_index("variant").err_l2_domain
    assert errors["subcell"] < errors.drop("subcell").min() / 3


def test_the_shapes_are_those_that_the_script_generates(tmp_path):
    runpy.run_path(str(EXAMPLES / "shapes" / "generate.py"))["write_shapes"](tmp_path)
    for name in ("gear.geojson", "naca2412.dat"):
        kept = read_geometry(EXAMPLES / "shapes" / name)
        assert kept.equals_exact(read_geometry(tmp_path / name), 2e-6)
    # A four-digit section's area is 0.68 times its thickness.
    assert kept.area == pytest.approx(0.68 * 0.12, rel=0.01)
