pivot: {rows: [time], across: load, header: $a =$}
columns:
  - {value: time, header: $t$}
  - {value: covariance_over_load, header: '$R/a$', format: .8f}
