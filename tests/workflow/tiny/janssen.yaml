janssen:
  drift: {points: 3}
  buffer: {gammas: [0.1], points: 3}
  erlang_a: {thetas: [1, 100], servers: [1, 512]}
  orders: {servers: [10, 100]}
