# The population from which travel.csv was simulated. This command writes that file again:
#   is2 simulate examples/travel-gmnl.yaml --parameters examples/travel-truth.yaml --out examples/travel.csv
beta.time: -0.1
beta.seat[standing]: -1.2
beta.cost: -0.6
beta.constant[car]: 0.6
beta.constant[rail]: 0.3
sd.time: 0.05
sd.seat[standing]: 1.2
tau: 0.8
