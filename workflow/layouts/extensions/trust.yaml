group: [phases]
columns:
  - {value: phases, header: $d$}
  - {value: beta, header: $\beta$}
  - {value: below, header: Systems, over: $\kappa$ below the threshold}
  - {value: covered, header: Share, over: $\kappa$ below the threshold, format: .1%}
  - {value: within_below, header: Within 5\%, over: $\kappa$ below the threshold, format: .2%}
  - {value: worst_below, header: Worst, over: $\kappa$ below the threshold, format: .1%}
  - {value: within_above, header: Within 5\%, over: Others, format: .1%}
