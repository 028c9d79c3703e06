# The drift follows the learnt difference between the two options.
family: ddm
data: learning.csv
learning:
  feedback: reward
  by: [pair]
  order: trial
  initial: 0.5
  payoffs: { left: pays_left, right: pays_right }
parameters:
  v: ~ 0 + numeric(value)
  a: ~ 1
  t0: ~ 1
  rate: ~ 1
priors:
  mu: { v: { mean: 0, sd: 3 } }
