# The group from which go-nogo.csv was simulated. This command writes that file again:
#   is2 simulate examples/go-nogo.yaml --parameters examples/go-nogo-truth.yaml --out new.csv
median.v[go]: 2
median.v[nogo]: -1.2
median.a: 1.4
median.t0: 0.25
sd.v[go]: 0.4
sd.v[nogo]: 0.4
sd.a: 0.2
sd.t0: 0.15
