# Instructions change nothing.
family: lba
data: trials.csv
parameters:
  b: ~ 1
  A: ~ 1
  v: ~ match
  t0: ~ 1
drift: truncated
