# A parameter needs no schema: it must then be a number, or a list of them, as it is in config.yaml.
# To limit it, name one of the types below in <paper>.yaml, as `servers: count`, or write JSON
# Schema, in which {$ref: count} names a type and `ascending: [a, b]` asks that a be at most b.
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
