columns:
  - {value: k, header: '$k$'}
  - {value: moment, header: '$v_k$', format: g}
  - {value: delta, header: '$\delta^{(k)}$', format: g}
  - {value: eta, header: '$c_k/k!$', format: .5f}
