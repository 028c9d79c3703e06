# The group from which trials.csv was simulated. This command writes that file again:
#   is2 simulate examples/lba-threshold.yaml --parameters examples/trials-truth.yaml --out examples/trials.csv
median.B[accuracy]: 0.8
median.B[speed]: 0.45
median.A: 0.7
median.v[correct]: 3
median.v[error]: 1.5
median.t0: 0.2
sd.B[accuracy]: 0.25
sd.B[speed]: 0.25
sd.A: 0.3
sd.v[correct]: 0.15
sd.v[error]: 0.25
sd.t0: 0.25
cor.B[accuracy].B[speed]: 0.5
