size: small
column_gap: 6
columns:
  - {value: case, header: Case, align: l}
  - {value: arrival_rates, header: $\lambda$, align: l}
  - {value: service_rates, header: $\mu$, align: l}
  - {value: blocking, header: '$p_\mathrm{bl}$', format: .5f}
  - {value: load, header: $\varrho$, format: .4f}
  - {value: erlang_b, header: '$B(C, \varrho)$', format: .5f}
  - {value: mean_phase_load, header: $\bar\varrho$, format: .4f}
  - {value: erlang_b_at_mean_phase_load, header: '$B(C, \bar\varrho)$', format: .5f}
