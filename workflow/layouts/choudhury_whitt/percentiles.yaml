size: small
column_gap: 9
columns:
  - {value: streams, header: '$n$'}
  - {value: eta, header: '$\eta$', format: .5f}
  - {value: alpha, header: '$\alpha$', format: .5f}
  - {value: eta_times_mean, header: '$\eta EW$', format: .5f}
  - {value: percentile, header: '\%'}
  - {value: x_exact, header: 'Exact', format: .4f}
  - {value: x_alpha_exact, header: '$\alpha e^{-\eta x}$', format: .4f}
  - {value: x_alpha_eta_mean, header: '$\eta EW e^{-\eta x}$', format: .4f}
  - {value: x_alpha_one, header: '$e^{-\eta x}$', format: .4f}
group: [streams]
