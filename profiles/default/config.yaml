cores: all
rerun-incomplete: true
# The Snakefile takes a lock of its own, which a killed run does not leave behind.
nolock: true
# The jobs are short and many: an optimal schedule takes longer to find than it saves.
scheduler: greedy
# Snakemake's trigger `code` goes by a script's time. The workflow compares the code itself.
rerun-triggers: [mtime, params, input, software-env]

# Snakemake opens a --configfile before the Snakefile, so only a profile can check its encoding.
__use_yte__: true
__definitions__:
  - |
    import os, runpy
    if os.path.exists(check := "workflow/scripts/bookkeeping/environment.py"):
        runpy.run_path(check, run_name="__main__")
