# Blank rows are trials in which no response came within 0.8 s.
family: rdm
data: deadline.csv
deadline: 0.8
parameters:
  B: ~ 1
  v: ~ match
  t0: ~ 1
