columns:
  - {value: theta, header: $\vartheta$}
  - {value: delay_limit_t1, header: $T_1$, format: .5f}
  - {value: t2_printed, header: $T_2$ as printed, format: .5f}
  - {value: t2_corrected, header: $T_2$ corrected, format: .5f}
