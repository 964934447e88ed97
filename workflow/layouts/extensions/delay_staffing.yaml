group: [abandonment_rate, target]
columns:
  - {value: abandonment_rate, header: $\theta$}
  - {value: target, header: Target, format: .1%}
  - {value: switching_rate, header: $q$}
  - {value: servers_rule, header: Rule}
  - {value: delay_rule, header: its delay, format: .1%}
  - {value: servers_exact, header: Exact}
  - {value: delay_exact, header: its delay, format: .1%}
  - {value: servers_erlang, header: Erlang C or A}
  - {value: delay_erlang, header: its delay, format: .1%}
