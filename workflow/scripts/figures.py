"""Put one study's figures in its folder."""

from typing import TYPE_CHECKING

from fdlib.study.steps.figures import gather
from fdlib.study.steps.job import job

if TYPE_CHECKING:
    from snakemake.script import snakemake

with job(snakemake):
    gather(snakemake.input.drawn, snakemake.params.spec["subjects"], snakemake.output.folder)
