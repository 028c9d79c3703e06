# Only go responses have a time. The upper boundary is go.
family: ddm
data: go-nogo.csv
responses: [nogo, go]
withheld: nogo
deadline: 1.5
parameters:
  v: ~ stimulus
  a: ~ 1
  t0: ~ 1
