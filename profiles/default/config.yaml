cores: all
rerun-incomplete: true
# The jobs are short and many: an optimal schedule takes longer to find than it saves.
scheduler: greedy
