birth_death:
  points: 3
