pivot: {rows: [time], across: load, header: $a =$}
columns:
  - {value: time, header: $t$}
  - {value: load_minus_mean_over_sqrt_load, header: '$-m_i$', format: .6f, noise: 1.0e-10}
