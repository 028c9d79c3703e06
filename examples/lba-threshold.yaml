# Instructions change the threshold. The data were simulated from this model.
family: lba
data: trials.csv
parameters:
  b: ~ instruction
  A: ~ 1
  v: ~ match
  t0: ~ 1
drift: truncated
