# The racing diffusion model.
family: rdm
data: trials.csv
parameters:
  B: ~ instruction
  v: ~ match
  t0: ~ 1
