columns:
  - {value: k, header: '$k$'}
  - {value: eta, header: '$c_k/k!$', format: .5f}
  - {value: inverse_sigma, header: '$d_k/k!$', format: .5f}
