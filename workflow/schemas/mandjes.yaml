properties:
  example_a:
    properties:
      servers: {$ref: count}
      cases: {$ref: list, items: {$ref: traffic}}
  burstiness:
    ascending: [swing, mean_arrival_rate]
    properties:
      servers: {$ref: count}
      mean_arrival_rate: {$ref: positive}
      swing: {$ref: nonnegative}
      service_rate: {$ref: positive}
      switching_rates: {$ref: positives}
      points: {$ref: points}
  fast_traffic: {$ref: traffic}
  quantiles:
    properties:
      hedge: {$ref: positive}
      scales: {$ref: counts}
      f: {$ref: positives}
      smallest_probability: {$ref: probability}
  fast_limits:
    properties:
      hedges: {$ref: positives}
      scales: {$ref: counts}
      f:
        ascending: [from, to]
        properties: {from: {$ref: positive}, to: {$ref: positive}, points: {$ref: points}}
  slow_series:
    properties:
      traffic: {$ref: traffic}
      servers_per_scale: {$ref: positive}
      scales: {$ref: counts}
      order: {type: integer, minimum: 0, maximum: 20}
      largest_epsilon: {$ref: positive}
      points: {$ref: points}
  validation:
    properties:
      seed: {$ref: seed}
      samples: {type: integer, minimum: 2}
      jobs: {$ref: count}
      scales:
        properties: {table1: {$ref: count}, table2: {$ref: count}}
      hedges: {$ref: positives}
      shifts:
        $ref: list
        items: {type: array, minItems: 4, maxItems: 4, items: {type: number, minimum: -6, maximum: 6}}
