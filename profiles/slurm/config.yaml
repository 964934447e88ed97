# snakemake --profile profiles/slurm mandjes_table1 mandjes_table2
executor: slurm
jobs: 100
configfile: profiles/slurm/many_samples.yaml
latency-wait: 60
