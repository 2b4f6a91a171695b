"""Solve one problem on one mesh with one variant, for each value of a."""

from typing import TYPE_CHECKING

from fdlib.study.steps.job import job
from fdlib.study.steps.solve import solve_sweep

if TYPE_CHECKING:
    from snakemake.script import snakemake

with job(snakemake):
    (mesh,), (boundary,) = snakemake.input.mesh, snakemake.input.boundary
    output = snakemake.output
    solve_sweep(snakemake.params.spec, mesh, boundary, output.stored, output.viewable)
