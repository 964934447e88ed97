size: small
column_gap: 8
group: [shift]
columns:
  - {value: shift, header: '$[c_1, c_2, c_3, c_4]$', align: l}
  - {value: beta, header: $\beta$}
  - {value: median_normal, header: '$m^{(24)}$', format: .2%}
  - {value: median_hayward, header: $m^H$, format: .2%}
  - {value: median_saddle, header: $m^S$, format: .3%}
  - {value: p5_normal, header: '$p_5^{(24)}$', format: .1%}
  - {value: p5_hayward, header: $p_5^H$, format: .1%}
  - {value: p5_saddle, header: $p_5^S$, format: .1%}
  - {value: trusted, header: Trusted, format: .0%}
  - {value: worst_trusted, header: Worst, format: .1%}
