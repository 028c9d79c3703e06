# The log-normal race.
family: lnr
data: trials.csv
parameters:
  m: ~ instruction + match
  s: ~ 1
  t0: ~ 1
