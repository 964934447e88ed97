size: small
column_gap: 6
group: [c1, c2, c3, c4]
columns:
  - {value: [c1, c2, c3, c4], header: '$[c_1, c_2, c_3, c_4]$', align: l}
  - {value: beta, header: $\beta$}
  - {value: p5_s, header: '$p_5^{(s)}$', format: .2%}
  - {value: p10_s, header: '$p_{10}^{(s)}$', format: .2%}
  - {value: mean_s, header: '$E^{(s)}$', format: .4f}
  - {value: sd_s, header: '$\sigma^{(s)}$', format: .4f}
  - {value: p5_b, header: '$p_5^{(b)}$', format: .2%}
  - {value: p10_b, header: '$p_{10}^{(b)}$', format: .2%}
  - {value: mean_b, header: '$E^{(b)}$', format: .4f}
  - {value: sd_b, header: '$\sigma^{(b)}$', format: .4f}
