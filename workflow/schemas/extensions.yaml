properties:
  staffing:
    properties:
      blocking: probability
      switching_rates: positives
      points: points
  waiting_room:
    properties:
      switching_rate: positive
      patiences: positives
      largest_room: count
      points: points
  burst:
    properties:
      switching_rates: positives
      duration: positive
      points: points
