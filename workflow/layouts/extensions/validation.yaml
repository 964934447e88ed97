group: [c1, c2, c3, c4]
columns:
  - {value: [c1, c2, c3, c4], header: '$[c_1, c_2, c_3, c_4]$', align: l}
  - {value: beta, header: $\beta$}
  - {value: median_paper, header: '$m^\beta$', format: .3%}
  - {value: median_actual, header: '$m^C$', format: .3%}
  - {value: median_hayward, header: '$m^H$', format: .3%}
  - {value: p5_paper, header: '$p_5^\beta$', format: .2%}
  - {value: p5_actual, header: '$p_5^C$', format: .2%}
  - {value: p5_hayward, header: '$p_5^H$', format: .2%}
