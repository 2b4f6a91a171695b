# Snakemake applies this to every run.
rerun-incomplete: true
# Not `code`, which goes by the dates of scripts: each rule has a digest of its code in `params`.
rerun-triggers: [mtime, params, input, software-env]
# The default scheduler starts an integer-programming solver before every job.
scheduler: greedy
