# The diffusion model. "left" is the lower boundary and "right" the upper.
family: ddm
data: trials.csv
responses: [left, right]
parameters:
  v: ~ stimulus
  a: ~ instruction
  t0: ~ 1
