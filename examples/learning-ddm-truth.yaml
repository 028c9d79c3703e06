# The group from which learning.csv was simulated. This command writes that file again:
#   is2 simulate examples/learning-ddm.yaml --parameters examples/learning-ddm-truth.yaml --out new.csv
median.v[value]: 2.5
median.a: 1.6
median.t0: 0.3
median.rate: 0.15
sd.v[value]: 0.7
sd.a: 0.2
sd.t0: 0.15
sd.rate: 0.4
