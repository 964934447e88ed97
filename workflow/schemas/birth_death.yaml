properties:
  servers: {$ref: count}
  waiting_places: {$ref: count}
  abandonment_rate: {$ref: positive}
  largest_load_per_server: {$ref: positive}
  points: {$ref: points}
