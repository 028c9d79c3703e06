# A learner that chooses by the softmax rule.
family: softmax
data: learning.csv
learning:
  feedback: reward
  by: [pair]
  order: trial
  initial: 0.5
  payoffs: { left: pays_left, right: pays_right }
parameters:
  u: ~ 0 + numeric(value)
  rate: ~ 1
priors:
  mu: { u: { mean: 0, sd: 3 } }
