properties:
  servers: count
  waiting_places: count
  abandonment_rate: positive
  largest_load_per_server: positive
  points: points
