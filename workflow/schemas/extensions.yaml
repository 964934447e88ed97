properties:
  staffing:
    properties:
      blocking: probability
      switching_rates: positives
      points: points
  waiting_room:
    properties:
      switching_rate: positive
      patiences: positives
      largest_room: count
      points: points
  burst:
    properties:
      switching_rates: positives
      duration: positive
      points: points
  day:
    properties:
      peak_load: positive
      holding_time: positive
      swing: {type: number, minimum: 0, maximum: 1}
      spell: positive
      intervals: count
      blocking: probability
      days: {type: integer, minimum: 20, multipleOf: 20} # whole days in each of 20 batches
      seed: seed
  decay_rates:
    properties:
      slow_f: probability
      fast_f: {type: number, exclusiveMinimum: 1}
      reach: {type: number, exclusiveMinimum: 1}
      scales: counts
      points: points
  decay_crossover:
    properties:
      capacities_per_load: {$ref: list, items: {type: number, exclusiveMinimum: 1}}
      decades: positive
      points: points
  delay:
    properties:
      hedge: positive
      abandonment_rates: {$ref: list, items: {$ref: nonnegative}}
      f: positives
      scales: counts
  delay_staffing:
    properties:
      delays: {$ref: list, items: {$ref: probability}}
      abandonment_rates: {$ref: list, items: {$ref: nonnegative}}
      switching_rates: positives
  phases:
    properties:
      seed: seed
      samples: {type: integer, minimum: 2}
      phases: counts
  coarseness:
    properties:
      seed: seed
      samples: count
      phases: counts
      scales: counts
      hedges: {$ref: list, items: {$ref: nonnegative}}
  trust:
    properties:
      threshold: positive
  saddle_point:
    properties:
      seed: seed
      samples: count
      phases: counts
      scale: count
      hedges: {$ref: list, items: {$ref: nonnegative}}
      hedge: nonnegative
      scales: counts
      threshold: positive
