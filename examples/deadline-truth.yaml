# The group from which deadline.csv was simulated. This command writes that file again:
#   is2 simulate examples/deadline.yaml --parameters examples/deadline-truth.yaml --out new.csv
median.B: 1.2
median.v[correct]: 2.6
median.v[error]: 0.8
median.t0: 0.2
sd.B: 0.2
sd.v[correct]: 0.2
sd.v[error]: 0.3
sd.t0: 0.15
