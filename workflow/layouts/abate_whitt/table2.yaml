pivot: {rows: [time], across: load, header: $a =$}
columns:
  - {value: time, header: $t$}
  - {value: blocking_over_steady_blocking, header: '$P_{ic}/B$', format: .6f}
