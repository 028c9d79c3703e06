# The group from which prospect.csv was simulated. This command writes that file again:
#   is2 simulate examples/prospect.yaml --parameters examples/prospect-truth.yaml --out new.csv
median.rho: 0.85
median.lambda: 1.5
median.beta: 2
sd.rho: 0.15
sd.lambda: 0.3
sd.beta: 0.4
