"""Cut one mesh along one boundary."""

from typing import TYPE_CHECKING

from fdlib.study.steps.boundary import cut
from fdlib.study.steps.job import job

if TYPE_CHECKING:
    from snakemake.script import snakemake

with job(snakemake):
    (mesh,), paths = snakemake.input.mesh, snakemake.config["paths"]
    cut(snakemake.params.spec["geometry"], paths, mesh, snakemake.output.stored)
