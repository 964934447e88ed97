properties:
  drift:
    properties:
      servers: {$ref: count}
      load_per_server: {$ref: probability}
      points: {$ref: points}
  buffer:
    properties:
      servers: {$ref: count}
      gammas: {$ref: list, items: {type: number, minimum: -30, maximum: 30}}
      largest_eta: {$ref: positive}
      points: {$ref: points}
  erlang_a:
    properties:
      gamma: {type: number, minimum: -30, maximum: 30}
      thetas: {$ref: positives}
      servers: {$ref: counts}
  orders:
    properties:
      gamma: {type: number, minimum: -30, maximum: 30}
      theta: {$ref: positive}
      servers: {$ref: counts}
