# The group from which trials.csv was simulated. This command writes that file again:
#   is2 simulate examples/lba-threshold.yaml --parameters examples/trials-truth.yaml --out examples/trials.csv
median.b[accuracy]: 1.7
median.b[speed]: 1.35
median.A: 1
median.v[correct]: 3.2
median.v[error]: 1.7
median.t0: 0.25
sd.b[accuracy]: 0.3
sd.b[speed]: 0.3
sd.A: 0.35
sd.v[correct]: 0.25
sd.v[error]: 0.35
sd.t0: 0.3
cor.b[accuracy].b[speed]: 0.6
cor.b[accuracy].A: 0.5
cor.b[speed].A: 0.5
