"""Make or read one background mesh."""

from typing import TYPE_CHECKING

from fdlib.study.steps.job import job
from fdlib.study.steps.mesh import make_mesh, save_mesh

if TYPE_CHECKING:
    from snakemake.script import snakemake

with job(snakemake):
    mesh = make_mesh(snakemake.params.spec, snakemake.config["paths"])
    save_mesh(mesh, snakemake.output.stored, snakemake.output.viewable)
