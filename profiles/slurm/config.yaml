# snakemake --profile profiles/slurm mandjes_table1 mandjes_table2
executor: slurm
jobs: 100
# A --configfile on the command line replaces the first line, and a --snakefile the second.
# Either line alone gives the run its samples.
configfile: many_samples.yaml
snakefile: many_samples.smk
# Out of reach of a plain `snakemake`, and ignored by git.
directory: variants/slurm
latency-wait: 60
