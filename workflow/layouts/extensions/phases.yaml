group: [c1, c2, c3, c4]
pivot: {rows: [c1, c2, c3, c4, beta], across: case}
columns:
  - {value: c1, header: $c_1$}
  - {value: c2, header: $c_2$}
  - {value: c3, header: $c_3$}
  - {value: c4, header: $c_4$}
  - {value: beta, header: $\beta$}
  - {value: p5_s, header: '$p_5^{(s)}$', format: .1%}
  - {value: p5_b, header: '$p_5^{(b)}$', format: .1%}
