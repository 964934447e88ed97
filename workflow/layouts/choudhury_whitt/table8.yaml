size: small
column_gap: 9
columns:
  - {value: r, header: '$r$'}
  - {value: rho, header: '$\rho$'}
  - {value: eta_1, header: '$\eta_1$', format: .5f}
  - {value: eta_2, header: '$\eta_2$', format: .5f}
  - {value: eta_3, header: '$\eta_3$', format: .5f}
  - {value: eta_4, header: '$\eta_4$', format: .5f}
  - {value: eta_5, header: '$\eta_5$', format: .5f}
  - {value: eta_6, header: '$\eta_6$', format: .5f}
  - {value: eta_7, header: '$\eta_7$', format: .5f}
  - {value: eta, header: '$\eta$', format: .5f}
group: [r]
