pivot: {rows: [time], across: load, header: $a =$}
columns:
  - {value: time, header: $t$}
  - {value: first_passage_cdf, header: '$F_{ac}$', format: .4f}
