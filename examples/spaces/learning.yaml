# Do people learn differently from good and bad news, and do they sometimes choose at random?
family: softmax
data: ../learning.csv
learning: { feedback: reward, by: [pair], order: trial, initial: 0.5 }
parameters:
  u: ~ 0 + numeric(value)
  rate: [~ 1, ~ surprise]
contaminant: { share: [0, 0.1] }
priors:
  mu: { u: { mean: 0, sd: 3 } }
