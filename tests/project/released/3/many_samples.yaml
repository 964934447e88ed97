# 2000 times the paper's samples, in jobs of a few minutes.
mandjes:
  validation:
    samples: 100000000
    jobs: 50
