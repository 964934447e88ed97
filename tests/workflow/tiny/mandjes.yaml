mandjes:
  burstiness: {points: 3}
  quantiles: {scales: [20], f: [0.5, 1]}
  fast_limits: {hedges: [1], scales: [20], f: {from: 0.5, to: 1.5, points: 3}}
  slow_series: {scales: [20], points: 3}
  validation:
    samples: 12000
    scales: {table1: 20, table2: 30}
    hedges: [1]
    shifts: [[0, 0, 0, 0], [0, 2, 0, 0]]
