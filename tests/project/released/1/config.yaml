# Every parameter of the workflow, in a section for each paper; schemas/ says what is allowed.
# To try other values, put only those in a file of the same shape: snakemake --configfile mine.yaml
# "Our choice" marks what a paper leaves open.

mandjes:
  example_a:
    servers: 5
    cases:
      - arrival_rates: [2.0727, 2.0727, 2.0727]
        service_rates: [1, 1, 1]
        generator: &three_phases [[-10, 5, 5], [1, -2, 1], [1, 8, -9]]
      - arrival_rates: [12, 4, 8]
        service_rates: [3, 5, 1]
        generator: *three_phases
      - arrival_rates: [0.6820, 2.0727, 3]
        service_rates: [1, 1, 1]
        generator: *three_phases

  burstiness: # Figure 1: arrival rates of mean_arrival_rate ± δ swing, for δ from 0 to 1
    servers: 100
    mean_arrival_rate: 70
    swing: 50
    service_rate: 1
    switching_rates: [0.1, 1, 10] # q
    points: 51

  fast_traffic: # Figures 2 to 4, before scaling
    arrival_rates: [1.2, 0.6]
    service_rates: [0.6, 1.8]
    generator: [[-1, 1], [2, -2]]

  quantiles: # Figure 2
    hedge: 0.5 # β
    scales: [100, 500] # N
    f: [0.5, 0.75, 1, 1.5] # our choice
    smallest_probability: 0.001 # our choice

  fast_limits: # Figures 3 and 4
    hedges: [0.5, 1, 1.5, 2] # our choice: those of the tables
    scales: [500, 5000]
    f: {from: 0.1, to: 2, points: 77} # our choice

  slow_series: # Figures 5 and 6
    traffic:
      arrival_rates: [2, 1]
      service_rates: [1, 2]
      generator: [[-1, 1], [1, -1]]
    servers_per_scale: 1.2
    scales: [500, 5000] # n
    order: 2
    largest_epsilon: 1
    points: 100

  validation: # Tables 1 and 2
    seed: 2017
    samples: 50000 # for each row
    jobs: 2 # for each table; the results do not depend on it
    scales: {table1: 500, table2: 5000}
    hedges: [0.5, 1, 1.5, 2]
    shifts: # [c1, c2, c3, c4]
      - [0, 0, 0, 0]
      - [0, 2, 0, 0]
      - [0, 0, 2, 0]
      - [0, 0, 0, 2]
      - [0, -2, 0, 0]
      - [0, 0, -2, 0]
      - [0, 0, 0, -2]

abate_whitt:
  loads: [100, 400, 900, 2500, 10000] # a; the service rate is 1
  servers_hedge: 2 # γ₂
  initial_hedge: -3 # γ₁
  times:
    table2: [1, 1.5, 2, 2.5, 3, 4, 5, 7, 10]
    table3: [2, 4, 6, 8, 10, 20, 30, 40, 80]
    table4: &nine_times [0.1, 0.5, 1, 1.5, 2, 3, 5, 7, 10]
    table5: *nine_times

birth_death: # our choice throughout
  servers: 10
  waiting_places: 5
  abandonment_rate: 0.5
  largest_load_per_server: 1.5
  points: 150

choudhury_whitt: # the mean service time is 1; a gamma shape of .inf is deterministic
  example3_1: # rate-1 Erlang arrivals
    stages: 2
    order: 3

  queue: # Example 6.1: two phases that bring equal shares of the arrivals
    ratio: 4 # r, of the phases' arrival rates
    arrivals_per_visit: 5
    shape: 0.5 # γ, of the service time

  order: 7 # terms of the series in (60), Tables 7 to 9 and the caudal curve

  table7: # our choice: our copy of the paper lacks this table
    loads: [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]
  table8:
    ratios: [1, 2, 4, 8]
    loads: [0.5, 0.8]
  table9:
    shapes: [.inf, 4, 2, 1, 0.5, 0.25]
    loads: [0.5, 0.8]

  percentiles: # Tables 10 and 11
    loads: {table10: 0.5, table11: 0.8}
    streams: [1, 2]
    percentiles: [80, 90, 99, 99.9, 99.99]

  renewal: # Example 6.3 and Table 12
    arrival_shape: 0.5
    service_shape: 2
    order: 4
    loads: [0.6, 0.7, 0.8, 0.9]

  caudal_curve: # our choice: the paper has no figure
    smallest_load: 0.01
    largest_load: 0.99
    points: 99

janssen:
  drift: # Figure 1
    servers: 10
    load_per_server: 0.99 # ρ
    points: 100

  buffer: # Figure 2
    servers: 10
    gammas: [-0.5, 0.1, 1] # our choice
    largest_eta: 3 # our choice
    points: 60

  erlang_a: # Table 1
    gamma: 0.1
    thetas: [1, 10, 100]
    servers: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]

  orders: # our own figure, of the errors of Theorem 4.3 under Erlang A control
    gamma: 0.5 # at 0 and 1 the printed h is right
    theta: 2
    servers: [10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000, 300000, 1000000]

# Ours, not the papers'. The system is that of mandjes.burstiness, and the samples are those of
# mandjes.validation.
extensions:
  staffing:
    blocking: 0.01
    switching_rates: [1, 10, 100]
    points: 41
  waiting_room:
    switching_rate: 1
    patiences: [0.1, 1, 10] # means, in the unit of the service time
    largest_room: 100
    points: 51
  burst:
    switching_rates: [0.1, 1, 10]
    duration: 6
    points: 91
