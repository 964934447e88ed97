properties:
  example3_1:
    properties:
      stages: {type: integer, minimum: 1, maximum: 20}
      order: {type: integer, minimum: 1, maximum: 20}
  queue:
    properties:
      ratio: positive
      arrivals_per_visit: positive
      shape: &shape {if: {const: .inf}, else: {$ref: positive}}
  order: {type: integer, minimum: 7, maximum: 200} # the tables show seven terms
  table7:
    properties:
      loads: &loads {$ref: list, items: {$ref: probability}}
  table8:
    properties:
      ratios: positives
      loads: *loads
  table9:
    properties:
      shapes: {$ref: list, items: *shape}
      loads: *loads
  percentiles:
    properties:
      loads:
        properties: {table10: probability, table11: probability}
      streams: {$ref: list, items: {type: integer, minimum: 1, maximum: 5}}
      percentiles: {$ref: list, items: {$ref: positive, exclusiveMaximum: 100}}
  renewal:
    properties:
      arrival_shape: *shape
      service_shape: *shape
      order: {type: integer, minimum: 4, maximum: 50} # Table 12 shows four terms
      loads: *loads
  caudal_curve:
    ascending: [smallest_load, largest_load]
    properties:
      smallest_load: probability
      largest_load: probability
      points: points
