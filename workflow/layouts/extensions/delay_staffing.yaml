group: [abandonment_rate, target]
columns:
  - {value: abandonment_rate, header: $\theta$}
  - {value: target, header: Target, format: .1%}
  - {value: switching_rate, header: $q$}
  - {value: servers_rule, header: Servers, over: Rule}
  - {value: delay_rule, header: Delay, over: Rule, format: .1%}
  - {value: servers_exact, header: Servers, over: Exact}
  - {value: delay_exact, header: Delay, over: Exact, format: .1%}
  - {value: servers_erlang, header: Servers, over: Erlang C or A}
  - {value: delay_erlang, header: Delay, over: Erlang C or A, format: .1%}
