extensions:
  staffing: {points: 3}
  waiting_room: {points: 3}
  burst: {points: 3}
  day: {peak_load: 3, intervals: 4, days: 20}
  decay_rates: {scales: [30], points: 2}
  decay_crossover: {points: 2}
  delay: {f: [1], scales: [10, 100]}
  delay_staffing: {delays: [0.2], switching_rates: [10]}
  phases: {samples: 10, phases: [3]}
  coarseness: {samples: 10, phases: [3], scales: [500], hedges: [1]}
  saddle_point: {samples: 3, phases: [3], hedges: [1, 2], scales: [50]}
