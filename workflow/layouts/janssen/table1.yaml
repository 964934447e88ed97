columns:
  - {value: servers, header: $s$}
  - {value: delay_exact, header: Exact, format: .5f}
  - {value: delay_asympt, header: Asympt., format: .5f}
  - {value: delay_approx, header: Approx., format: .5f}
pivot: {rows: [servers], across: theta, header: '$\vartheta =$'}
