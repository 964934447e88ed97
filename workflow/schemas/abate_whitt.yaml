properties:
  loads: {$ref: counts}
  servers_hedge: {$ref: positive}
  initial_hedge: {type: number, maximum: 0}
  times:
    properties:
      table2: {$ref: positives}
      table3: {$ref: positives}
      table4: {$ref: positives}
      table5: {$ref: positives}
