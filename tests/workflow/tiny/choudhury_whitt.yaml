choudhury_whitt:
  percentiles: {streams: [1], percentiles: [90]}
  caudal_curve: {points: 3}
