# The group from which the choices in bandit.csv were simulated. This command writes that file again:
#   is2 simulate examples/bandit.yaml --parameters examples/bandit-truth.yaml --out examples/bandit.csv
median.rate: 0.4
median.sharpness: 4
sd.rate: 0.5
sd.sharpness: 0.5
