properties:
  loads: counts
  servers_hedge: positive
  initial_hedge: {type: number, maximum: 0}
  times:
    properties:
      table2: positives
      table3: positives
      table4: positives
      table5: positives
