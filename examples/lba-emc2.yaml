# The standard LBA of EMC2, with its conventions.
family: lba
data: trials.csv
parameters:
  v: ~ 1 + match # the average drift, and correct less error
  sv: { correct: ~ 1, error: 1 }
  B: ~ instruction + accumulator
  A: ~ 1
  t0: ~ 1
links: { v: identity }
contrasts: { match: difference }
bounds: { t0: { min: 0.05 } }
drift: truncated
floor: 1e-10
