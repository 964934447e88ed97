size: small
column_gap: 8
group: [c1, c2, c3, c4]
pivot: {rows: [c1, c2, c3, c4, beta], across: [phases, N], header: [$d =$, $N =$]}
columns:
  - {value: [c1, c2, c3, c4], header: '$[c_1, c_2, c_3, c_4]$', align: l}
  - {value: beta, header: $\beta$}
  - {value: p5_s, header: '$p_5^{(s)}$', format: .1%}
  - {value: p5_b, header: '$p_5^{(b)}$', format: .1%}
