column_gap: 8
columns:
  - {value: case, header: Case, align: l}
  - {value: servers, header: $c$}
  - {value: load, header: $a$}
  - {value: initial, header: $i$}
  - {value: blocking, header: $B$, format: .7f}
  - {value: mean, header: $M$, format: .2f}
  - {value: variance, header: $V$, format: .2f}
  - {value: sqrt_load_times_blocking, header: '$\sqrt{a}B$', format: .6f}
  - {value: variance_over_load, header: $V/a$, format: .6f}
