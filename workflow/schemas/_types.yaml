# Types that any paper's schema can name, as {$ref: positive}. The papers' schemas are JSON Schema,
# except that a mapping with `properties` must have all of those keys and no others.
positive: {type: number, exclusiveMinimum: 0}
nonnegative: {type: number, minimum: 0}
probability: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
count: {type: integer, minimum: 1}
points: {type: integer, minimum: 2}
seed: {type: integer, minimum: 0}
list: {type: array, minItems: 1, uniqueItems: true}
positives: {$ref: list, items: {$ref: positive}}
counts: {$ref: list, items: {$ref: count}}
traffic:
  format: traffic # whatever mmloss.Traffic accepts
  properties:
    arrival_rates: {type: array, items: {$ref: nonnegative}}
    service_rates: {type: array, items: {$ref: nonnegative}}
    generator: {type: array, items: {type: array, items: {type: number}}}
