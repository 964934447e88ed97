size: footnotesize
column_gap: 5
columns:
  - {value: servers, header: $s$}
  - {value: delay_exact, header: Exact, format: .5f, align: '@{\hspace{9pt}}r'}
  - {value: delay_asympt, header: Asympt., format: .5f}
  - {value: delay_approx, header: Approx., format: .5f}
pivot: {rows: [servers], across: theta, header: '$\vartheta =$'}
