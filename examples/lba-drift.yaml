# Instructions change the drift of the correct accumulator.
family: lba
data: trials.csv
parameters:
  b: ~ 1
  A: ~ 1
  v: { correct: ~ instruction, error: ~ 1 }
  t0: ~ 1
drift: truncated
