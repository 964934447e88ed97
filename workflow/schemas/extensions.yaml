properties:
  staffing:
    properties:
      blocking: {$ref: probability}
      switching_rates: {$ref: positives}
      points: {$ref: points}
  waiting_room:
    properties:
      switching_rate: {$ref: positive}
      patiences: {$ref: positives}
      largest_room: {$ref: count}
      points: {$ref: points}
  burst:
    properties:
      switching_rates: {$ref: positives}
      duration: {$ref: positive}
      points: {$ref: points}
