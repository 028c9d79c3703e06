# The diffusion model with variability in the drift, the start and the non-decision time.
family: ddm
data: trials.csv
parameters:
  v: ~ stimulus
  a: ~ instruction
  t0: ~ 1
  sv: 1
  sz: 0.3
  st0: ~ 1
priors:
  mu: { t0: { mean: -1.5, sd: 0.5 }, st0: { mean: -2, sd: 0.5 } }
