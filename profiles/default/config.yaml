cores: all
rerun-incomplete: true
# The Snakefile takes a lock of its own, which a killed run does not leave behind.
nolock: true
# The jobs are short and many: an optimal schedule takes longer to find than it saves.
scheduler: greedy
