# Do instructions change the threshold, the drift, both or neither? The data have the first effect.
family: lba
data: ../trials.csv
parameters:
  b: [~ 1, ~ instruction]
  A: ~ 1
  v: [~ match, ~ instruction:match]
  t0: ~ 1
drift: truncated
