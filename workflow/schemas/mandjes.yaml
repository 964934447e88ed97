properties:
  example_a:
    properties:
      servers: count
      cases: {$ref: list, items: {$ref: traffic}}
  burstiness:
    ascending: [swing, mean_arrival_rate]
    properties:
      servers: count
      mean_arrival_rate: positive
      swing: nonnegative
      service_rate: positive
      switching_rates: positives
      points: points
  fast_traffic: traffic
  quantiles:
    properties:
      hedge: positive
      scales: counts
      f: positives
      smallest_probability: probability
  fast_limits:
    properties:
      hedges: positives
      scales: counts
      f:
        ascending: [from, to]
        properties: {from: positive, to: positive, points: points}
  slow_series:
    properties:
      traffic: traffic
      servers_per_scale: positive
      scales: counts
      order: {type: integer, minimum: 0, maximum: 20}
      largest_epsilon: positive
      points: points
  validation:
    properties:
      seed: seed
      samples: {type: integer, minimum: 2}
      jobs: count
      scales:
        properties: {table1: count, table2: count}
      hedges: positives
      shifts:
        $ref: list
        items: {type: array, minItems: 4, maxItems: 4, items: {type: number, minimum: -6, maximum: 6}}
