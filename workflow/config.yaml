# Every parameter of the workflow, in a section for each paper; schemas/ holds their limits.
# To try other values, put only those in a UTF-8 file of the same shape:
#     snakemake --configfile mine.yaml --directory variants/mine
# A number may be written 1000000, 1_000_000 or 1e6. A list replaces the whole list here.
# "Our choice" marks what a paper leaves open.

mandjes: # Mandjes, Taylor and De Turck (2017)
  example_a: # Example A
    servers: 5 # C
    cases: # one traffic for each row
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
    servers: 100 # C
    mean_arrival_rate: 70 # over the two phases
    swing: 50 # at most the mean
    service_rate: 1 # μ, in both phases
    switching_rates: [0.1, 1, 10] # q, a curve for each
    points: 51 # values of δ

  fast_traffic: # Figures 2 to 4, before scaling
    arrival_rates: [1.2, 0.6] # λ, for each phase
    service_rates: [0.6, 1.8] # μ, for each phase
    generator: [[-1, 1], [2, -2]] # Q, whose rows add up to 0

  quantiles: # Figure 2
    hedge: 0.5 # β, the servers' margin over the load
    scales: [100, 500] # N, the factor on the arrival rates
    f: [0.5, 0.75, 1, 1.5] # Q is scaled by N^f; our choice
    smallest_probability: 0.001 # where the plotted tails end; our choice

  fast_limits: # Figures 3 and 4
    hedges: [0.5, 1, 1.5, 2] # β; our choice: those of the tables
    scales: [500, 5000] # N
    f: {from: 0.1, to: 2, points: 77} # evenly spaced; our choice

  slow_series: # Figures 5 and 6
    traffic: # before scaling
      arrival_rates: [2, 1]
      service_rates: [1, 2]
      generator: [[-1, 1], [1, -1]]
    servers_per_scale: 1.2 # C / n
    scales: [500, 5000] # n, the factor on the arrival rates
    order: 2 # the highest power of ε in the series (22)
    largest_epsilon: 1 # ε is the factor on Q
    points: 100 # values of ε

  validation: # Tables 1 and 2
    seed: 2017 # of all random systems
    samples: 50000 # random systems for each row
    jobs: 2 # for each table; the results do not depend on it
    scales: {table1: 500, table2: 5000} # N
    hedges: [0.5, 1, 1.5, 2] # β; there is a row for each with each shift
    shifts: # [c1, c2, c3, c4]: the means of log10 of q12, q21, λ1/λ2 and μ1/μ2
      - [0, 0, 0, 0]
      - [0, 2, 0, 0]
      - [0, 0, 2, 0]
      - [0, 0, 0, 2]
      - [0, -2, 0, 0]
      - [0, 0, -2, 0]
      - [0, 0, 0, -2]

abate_whitt: # Abate and Whitt (1998)
  loads: [100, 400, 900, 2500, 10000] # a, one for each case; the service rate is 1
  servers_hedge: 2 # γ₂: about a + γ₂√a servers
  initial_hedge: -3 # γ₁: about a + γ₁√a are busy at the start
  times: # t, for the rows of each table
    table2: [1, 1.5, 2, 2.5, 3, 4, 5, 7, 10]
    table3: [2, 4, 6, 8, 10, 20, 30, 40, 80]
    table4: &nine_times [0.1, 0.5, 1, 1.5, 2, 3, 5, 7, 10]
    table5: *nine_times

birth_death: # our choice throughout
  servers: 10 # in every model
  waiting_places: 5 # of the model with a finite room
  abandonment_rate: 0.5 # of a waiting customer, in Erlang A
  largest_load_per_server: 1.5 # where the curves end
  points: 150 # values of the load

choudhury_whitt: # the mean service time is 1; a gamma shape of .inf is deterministic
  example3_1: # rate-1 Erlang arrivals
    stages: 2 # of the Erlang time between arrivals
    order: 3 # of the highest derivative

  queue: # Example 6.1: two phases that bring equal shares of the arrivals
    ratio: 4 # r, of the phases' arrival rates
    arrivals_per_visit: 5 # the mean number in one visit to a phase
    shape: 0.5 # γ, of the service time

  order: 7 # terms of the series in (60), Tables 7 to 9 and the caudal curve

  table7: # our choice: our copy of the paper lacks this table
    loads: [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95] # ρ
  table8:
    ratios: [1, 2, 4, 8] # r, in place of the queue's
    loads: [0.5, 0.8] # ρ
  table9:
    shapes: [.inf, 4, 2, 1, 0.5, 0.25] # γ, in place of the queue's
    loads: [0.5, 0.8] # ρ

  percentiles: # Tables 10 and 11
    loads: {table10: 0.5, table11: 0.8} # ρ
    streams: [1, 2] # independent copies of the arrivals, superposed
    percentiles: [80, 90, 99, 99.9, 99.99] # in percent

  renewal: # Example 6.3 and Table 12
    arrival_shape: 0.5 # of the gamma time between arrivals
    service_shape: 2 # of the gamma service time
    order: 4 # terms of the series
    loads: [0.6, 0.7, 0.8, 0.9] # ρ

  caudal_curve: # our choice: the paper has no figure
    smallest_load: 0.01 # ρ, where the curve starts
    largest_load: 0.99 # and where it ends
    points: 99 # values of ρ

janssen: # Janssen et al.; the load per server is 1 − γ/√s
  drift: # Figure 1
    servers: 10 # s
    load_per_server: 0.99 # ρ
    points: 100 # values of the control's p, up to 1

  buffer: # Figure 2
    servers: 10 # s
    gammas: [-0.5, 0.1, 1] # γ; our choice
    largest_eta: 3 # the buffer holds about η√s; our choice
    points: 60 # values of η, besides those at which the buffer grows

  erlang_a: # Table 1
    gamma: 0.1 # γ
    thetas: [1, 10, 100] # θ, the abandonment rate
    servers: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024] # s, a row for each

  orders: # our own figure, of the errors of Theorem 4.3 under Erlang A control
    gamma: 0.5 # γ; at 0 and 1 the printed h is right
    theta: 2 # θ
    servers: [10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000, 300000, 1000000] # s

# Ours, not the papers'. The system is that of mandjes.burstiness, and the samples are those of
# mandjes.validation.
extensions:
  staffing: # the fewest servers, against δ
    blocking: 0.01 # the target: the largest share of arrivals lost
    switching_rates: [1, 10, 100] # q
    points: 41 # values of δ
  waiting_room: # the effect of waiting places, at δ = 1
    switching_rate: 1 # q
    patiences: [0.1, 1, 10] # means, in the unit of the service time
    largest_room: 100 # in waiting places
    points: 51 # sizes of the room
  burst: # blocking from the start of the busy phase, at δ = 1
    switching_rates: [0.1, 1, 10] # q
    duration: 6 # of the time shown
    points: 91 # moments in that time
  day: # Erlang B for each interval against the exact plan, on a day that repeats
    peak_load: 20 # in erlangs
    holding_time: 10 # the mean, in minutes
    swing: 0.2 # the share by which busy and quiet spells differ from the profile
    spell: 120 # the mean length of either, in minutes
    intervals: 24 # in a day
    blocking: 0.01 # the target in each
    days: 200 # that are simulated
    seed: 2017 # of those days
  decay_rates: # the decay of blocking against the capacity, for mandjes.fast_traffic
    slow_f: 0.5 # f, below 1
    fast_f: 1.5 # f, above 1
    reach: 3 # the largest capacity, over the load
    scales: [30, 1000, 100000] # N, for the exact values
    points: 20 # capacities in each regime
  decay_crossover: # the decay rate for f = 1, as Q is scaled
    capacities_per_load: [1.5, 2.5] # C/ϱ, a panel for each
    decades: 3 # of the factor on Q, on either side of 1
    points: 31 # values of that factor
  delay: # the delay against the scale, for mandjes.fast_traffic
    hedge: 0.5 # β
    abandonment_rates: [0, 0.5] # θ, a column of panels for each
    f: [0.5, 0.75, 1, 1.5] # Q is scaled by N^f
    scales: [10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000] # N
  delay_staffing: # the fewest servers with a waiting line, at δ = 1
    delays: [0.2, 0.05] # the targets: the largest share of arrivals that wait
    abandonment_rates: [0, 0.5] # θ
    switching_rates: [1, 10, 100, 1000] # q
  phases: # Tables 1 and 2 for more phases, with the rows and scales of mandjes.validation
    seed: 2017 # of the random systems
    samples: 2500 # random systems for each row, scale and number of phases
    phases: [3, 4] # d
  coarseness: # the random systems on which the coarseness is tried
    seed: 2018 # not 1, on which the threshold was chosen
    samples: 300 # for each number of phases, scale and shift of mandjes.validation
    phases: [2, 3, 4] # d
    scales: [100, 500, 1500, 5000] # N
    hedges: [0, 0.5, 1, 2, 2.5, 3] # β
  trust: # the rule for when (24) is within 5%
    threshold: 0.05 # of the coarseness κ
  saddle_point: # the saddle-point formula on random systems
    seed: 2027 # not 1 or 2019, on which the formula and its jump were tried
    samples: 150 # for each case, number of phases and shift of mandjes.validation
    phases: [2, 3, 4] # d
    scale: 500 # N, for the table and the errors against β
    hedges: [0.5, 1, 2, 3] # β, for those
    hedge: 2 # β, for the errors against N
    scales: [50, 500, 5000, 50000] # N, for those
    threshold: 0.3 # of the jump, below which the formula is trusted
