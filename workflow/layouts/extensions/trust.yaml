group: [phases]
columns:
  - {value: phases, header: $d$}
  - {value: beta, header: $\beta$}
  - {value: below, header: Systems below}
  - {value: covered, header: Their share, format: .1%}
  - {value: within_below, header: Within 5\%, format: .2%}
  - {value: worst_below, header: Worst error, format: .1%}
  - {value: within_above, header: Others within 5\%, format: .1%}
