# Instructions change nothing.
family: lba
data: trials.csv
parameters:
  B: ~ 1
  A: ~ 1
  v: ~ match
  t0: ~ 1
