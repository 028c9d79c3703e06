# A trial density of one's own gets formulas, priors and every device.
family: ./weibull-race.ts
data: trials.csv
parameters:
  rate: ~ instruction + match
  shape: ~ 1
  t0: ~ 1
