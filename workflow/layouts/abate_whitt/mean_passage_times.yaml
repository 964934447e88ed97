columns:
  - {value: case, header: Case, align: l}
  - {value: servers, header: $c$}
  - {value: load, header: $a$}
  - {value: initial, header: $i$}
  - {value: mean_first_passage_time, header: '$ET_{ic}$', format: .4f}
