# The learners' choices, explained by habit alone.
family: ./habit.ts
data: learning.csv
sequence: { by: [pair], order: trial }
parameters:
  strength: ~ 1
  speed: ~ 1
