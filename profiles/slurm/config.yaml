# snakemake --profile profiles/slurm mandjes_table1 mandjes_table2
executor: slurm
jobs: 100
# A --configfile on the command line changes only what it sets itself.
configfile: many_samples.yaml
# Out of reach of a plain `snakemake`, and ignored by git.
directory: variants/slurm
latency-wait: 60
