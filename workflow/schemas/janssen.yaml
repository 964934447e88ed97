properties:
  drift:
    properties:
      servers: count
      load_per_server: probability
      points: points
  buffer:
    properties:
      servers: count
      gammas: {$ref: list, items: {type: number, minimum: -30, maximum: 30}}
      largest_eta: positive
      points: points
  erlang_a:
    properties:
      gamma: {type: number, minimum: -30, maximum: 30}
      thetas: positives
      servers: counts
  orders:
    properties:
      gamma: {type: number, minimum: -30, maximum: 30}
      theta: positive
      servers: counts
